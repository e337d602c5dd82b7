"""A copy of this file stands in for a package that cannot be imported."""

raise SyntaxError("a broken install")
