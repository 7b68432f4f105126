/* The benchmark's reservoir with candidates across the vector lanes: about as fast as this machine can go.
   Its constants are defined on the compiler's command line. */
#define TILE 64

static inline float least(float a, float b) { return a < b ? a : b; }
static inline float most(float a, float b) { return a > b ? a : b; }

static inline float level_at(float storage, const float *x, const float *bends, float base) {
    for (int k = 0; k < ROWS - 1; k++) base += bends[k] * least(storage, x[k + 1]);
    return base;
}

/* curves: [tiles][2][SEASONS][TILE]. totals: [tiles][2][TILE]. */
void simulate(int tiles, int periods, const float *restrict inflow, const float *restrict demand,
              const float *restrict x, const float *restrict bends, float base,
              const float *restrict curves, float *restrict totals) {
#pragma omp parallel for
    for (int tile = 0; tile < tiles; tile++) {
        float storage[TILE], level[TILE], shortage[TILE] = {0}, energy[TILE] = {0};
        for (int i = 0; i < TILE; i++) storage[i] = INITIAL, level[i] = level_at(INITIAL, x, bends, base);
        for (int t = 0; t < periods; t++) {
            const float *low = curves + (tile * 2 * SEASONS + t % SEASONS) * TILE, *high = low + SEASONS * TILE;
            const float need = demand[t], hedged = HEDGED_SUPPLY * need, generous = most(need, POWER_RELEASE);
#pragma omp simd
            for (int i = 0; i < TILE; i++) {
                float request = storage[i] < high[i] ? need : generous;
                request = storage[i] < low[i] ? hedged : request;
                float available = storage[i] + inflow[t];
                float release = least(request, most(available - DEAD, 0));
                storage[i] = least(available - release, CAPACITY);
                float end_level = level_at(storage[i], x, bends, base);
                float head = (level[i] + end_level) * 0.5f - TAILWATER;
                shortage[i] += most(need - release, 0);
                energy[i] += least(GWH_PER_HM3_M * least(release, TURBINE_FLOW) * head, PLANT_GWH);
                level[i] = end_level;
            }
        }
        for (int i = 0; i < TILE; i++) totals[tile * 2 * TILE + i] = shortage[i], totals[(tile * 2 + 1) * TILE + i] = energy[i];
    }
}
