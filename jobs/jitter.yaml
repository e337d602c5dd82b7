# What a spread in the jump's angle does to the best lawns, and to the best Bell tests.
#   mpiexec -n 2 python -m hopper_mpi sweep jobs/jitter.yaml
#   python -m hopper_mpi report results/jitter.h5 -o report
theta: [pi/8, 0.18pi, pi/5, pi/4, 0.29pi]  # π/8, π/5 and π/4 are Bell tests; the others have cogs
setups: [antipodal, two_lawn]
kernel: [cosine,  # which is no jitter
         gaussian:0.005rad, gaussian:0.01rad, gaussian:0.02rad, gaussian:0.035rad,
         gaussian:0.05rad, gaussian:0.07rad, gaussian:0.1rad, gaussian:0.14rad, gaussian:0.2rad]
grid: none
output: results/jitter.h5
