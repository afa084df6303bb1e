/* What a search hands to the block bound. bound.pxd explains the fields. */
#ifndef BESTSUBSET_BLOCKS_QUADRATIC_H
#define BESTSUBSET_BLOCKS_QUADRATIC_H

#define MOST_COLUMNS 256 /* the most free columns, since partition.h keeps a term's number in 8 bits */

typedef struct {
    int count;
    double value;
    const double *beta, *inverse;
    int n_nulls;
    const double *nulls;
    double largest_coefficient;
} QuadraticBound;

#endif
