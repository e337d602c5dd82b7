from numba import extending, types

DIGIT = 1


@extending.intrinsic
def tens(_):
    return types.int64(), lambda context, *_: context.get_constant(types.int64, 10 * DIGIT)
