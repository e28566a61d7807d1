"""Index by example: how like an example a page's layout is, and its text at the places that the example names.

layout    a page's lines, rules and cells as boxes, in the frame of its writing
form      the part of a drawing that its kind fixes: the title block
mark      a point on a rule or a baseline, with the kind of thing that it lies on
fit       the affine map from the example's layout to a page's
link      two lines that are neighbours, and their gap
scale     the widest gaps, along the writing and across it, that leave lines in one group
field     a name, and the text that bears it
"""
