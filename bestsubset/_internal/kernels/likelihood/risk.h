/* Sums over the risk sets of a Cox model. Rows are sorted by stratum and falling time, so each sum is a running sum:
 * a row joins it at its stop time, and exits at its start time.
 *
 * A group is the rows that join at one event time. A term is one summand of the log partial likelihood, not a term
 * of the formula. A shift is subtracted from the predictor to keep the hazards from overflowing.
 */
#include "column_products.h"

/* One event time, and the rows that join the risk set there. From `begin` on they are censored, and from `events` up
 * to `end` they fail. */
typedef struct {
    int begin, events, end;
    int oldest; /* no row before this one is still at risk; `begin` if no row ever exits */
    int exits;  /* the rows of `exit_rows` up to this place exit before this time */
    int terms;  /* the number of terms: one for each event under Efron's rule, and otherwise one */
    int opens;  /* whether no earlier row is at risk, as at a new stratum */
} EventTime;

typedef struct {
    int n_groups, n_terms;
    const EventTime *groups;
    const double *prior;    /* by row */
    const int *exit_rows;   /* in the order of their exits */
    const int *exit_group;  /* by row: the first group at which it is no longer at risk */
    const double *fraction; /* by term: how much of the tied events is still at risk */
    const double *share;    /* by term: its part of the weight of the tied events */
} Risk;

/* What depends on the predictor. */
typedef struct {
    double *hazard;     /* by row: prior weight times exp(predictor - its group's shift) */
    double *reciprocal; /* by term: 1 / the total hazard at risk */
    double *carry; /* by group: a factor on the sums so far. It is below 1 where the shift rises, and 0 at a restart */
    double *leaving;    /* by exit: the row's hazard under the shift that then holds */
    double *shift;      /* by group */
    double *eta;        /* by row: the predictor */
} HazardArrays;

/* What a row that joined earlier adds to the sums when they start afresh at a group. */
INLINED double earlier_hazard(const Risk *risk, const HazardArrays *now, int row, int group) {
    return risk->exit_group[row] > group ? risk->prior[row] * quick_exp(now->eta[row] - now->shift[group]) : 0;
}

VECTORISED void weighted_exp(double *out, const double *prior, const double *values, int count) {
#pragma omp simd
    for (int i = 0; i < count; i++) out[i] = prior[i] * quick_exp(values[i]);
}

/* Returns share @ log(totals), and inverts the totals. */
VECTORISED double log_and_invert(double *totals, const double *share, int count) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int i = 0; i < count; i++) {
        sum += share[i] * quick_log(totals[i]);
        totals[i] = 1 / totals[i];
    }
    return sum;
}

/* Tuning: columns that are summed side by side. */
#define ABREAST 7

/* means[j][term] = the mean of column j over the term's risk set. Several columns are summed at a time, so that no
 * addition waits for the one before. */
VECTORISED void risk_means(const Risk *risk, const HazardArrays *now, const double *const *columns,
                           double *const *means, int count) {
    const double *hazard = now->hazard;
    for (int j = 0; j < count; j += ABREAST) {
        const double *in[ABREAST];
        double *out[ABREAST], sums[ABREAST] = {0};
        for (int a = 0; a < ABREAST; a++) {
            in[a] = columns[j + a < count ? j + a : j];
            out[a] = means[j + a < count ? j + a : j];
        }
        for (int g = 0, term = 0, exit = 0; g < risk->n_groups; g++) {
            const EventTime group = risk->groups[g];
            double tied[ABREAST] = {0};
            if (now->carry[g] != 1) {
                for (int a = 0; a < ABREAST; a++) sums[a] *= now->carry[g];
                for (int i = now->carry[g] == 0 ? group.oldest : group.begin; i < group.begin; i++) {
                    const double earlier = earlier_hazard(risk, now, i, g);
                    for (int a = 0; a < ABREAST; a++) sums[a] += earlier * in[a][i];
                }
            }
            for (; exit < group.exits; exit++)
                for (int a = 0; a < ABREAST; a++) sums[a] -= now->leaving[exit] * in[a][risk->exit_rows[exit]];
            for (int i = group.begin; i < group.events; i++)
                for (int a = 0; a < ABREAST; a++) sums[a] += hazard[i] * in[a][i];
            for (int i = group.events; i < group.end; i++)
                for (int a = 0; a < ABREAST; a++) tied[a] += hazard[i] * in[a][i];
            for (int k = 0; k < group.terms; k++, term++) {
                const double fraction = risk->fraction[term], reciprocal = now->reciprocal[term];
                for (int a = 0; a < ABREAST; a++) out[a][term] = (sums[a] + fraction * tied[a]) * reciprocal;
            }
            for (int a = 0; a < ABREAST; a++) sums[a] += tied[a];
        }
    }
}

INLINED void add_powers(double *sums, double weight, double value) {
    for (int r = 0; r < 6; r++) sums[r] += weight *= value;
}

/* The moments of dual.h: for each term, the central moments 2 to 6 of the change over its risk set. Returns a lower
   limit on the distance of a row at risk from such a mean. */
VECTORISED double risk_moments(const Risk *risk, const HazardArrays *now, const double *change, double *moments) {
    const double *hazard = now->hazard, *reciprocal = now->reciprocal;
    double sums[6] = {0}, totals[5] = {0}, lowest = 0, least = 0;
    for (int g = 0, term = 0, exit = 0; g < risk->n_groups; g++) {
        const EventTime group = risk->groups[g];
        double tied[6] = {0};
        if (now->carry[g] != 1) {
            for (int r = 0; r < 6; r++) sums[r] *= now->carry[g];
            for (int i = now->carry[g] == 0 ? group.oldest : group.begin; i < group.begin; i++)
                add_powers(sums, earlier_hazard(risk, now, i, g), change[i]);
        }
        for (; exit < group.exits; exit++) add_powers(sums, -now->leaving[exit], change[risk->exit_rows[exit]]);
        if (group.opens) lowest = INFINITY;
        for (int i = group.begin; i < group.events; i++) {
            add_powers(sums, hazard[i], change[i]);
            lowest = smaller(lowest, change[i]);
        }
        for (int i = group.events; i < group.end; i++) {
            add_powers(tied, hazard[i], change[i]);
            lowest = smaller(lowest, change[i]);
        }
        for (int k = 0; k < group.terms; k++, term++) {
            double raw[6];
            for (int r = 0; r < 6; r++) raw[r] = (sums[r] + risk->fraction[term] * tied[r]) * reciprocal[term];
            const double m = raw[0], m2 = m * m, share = risk->share[term];
            totals[0] += share * (raw[1] - m2);
            totals[1] += share * (raw[2] - m * (3 * raw[1] - 2 * m2));
            totals[2] += share * (raw[3] - m * (4 * raw[2] - m * (6 * raw[1] - 3 * m2)));
            totals[3] += share * (raw[4] - m * (5 * raw[3] - m * (10 * raw[2] - m * (10 * raw[1] - 4 * m2))));
            const double lower = 20 * raw[2] - m * (15 * raw[1] - 5 * m2);
            /* The last part covers what the central moments lose by cancellation. */
            totals[4] += share * (raw[5] - m * (6 * raw[4] - m * (15 * raw[3] - m * lower)) + 1e-11 * raw[5]);
            least = smaller(least, lowest - m);
        }
        for (int r = 0; r < 6; r++) sums[r] += tied[r];
    }
    for (int r = 0; r < 5; r++) moments[r] += totals[r];
    return least;
}
