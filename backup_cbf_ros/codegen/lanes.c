/* Several doubles in one register, and the operations of CasADi on them. See abreast.py. */

#ifdef __AVX2__
#define WIDTH 4
#define GATHER(p, i) ((lanes){p[0][i], p[1][i], p[2][i], p[3][i]})
#define SCATTER(p, i, x) (p[0][i] = x[0], p[1][i] = x[1], p[2][i] = x[2], p[3][i] = x[3])
#define SPLAT(x) ((lanes){x, x, x, x})
#define ANY(mask) __builtin_ia32_movmskpd256((lanes) (mask))
#define EACH(f, x) ((lanes){f(x[0]), f(x[1]), f(x[2]), f(x[3])})
#define EACH2(f, x, y) ((lanes){f(x[0], y[0]), f(x[1], y[1]), f(x[2], y[2]), f(x[3], y[3])})
#else /* SSE2 and NEON */
#define WIDTH 2
#define GATHER(p, i) ((lanes){p[0][i], p[1][i]})
#define SCATTER(p, i, x) (p[0][i] = x[0], p[1][i] = x[1])
#define SPLAT(x) ((lanes){x, x})
#define ANY(mask) (mask[0] | mask[1])
#define EACH(f, x) ((lanes){f(x[0]), f(x[1])})
#define EACH2(f, x, y) ((lanes){f(x[0], y[0]), f(x[1], y[1])})
#endif

typedef double lanes __attribute__((vector_size(8 * WIDTH)));
typedef long long lane_bits __attribute__((vector_size(8 * WIDTH)));

#define BITS(x) ((lane_bits) (x))
#define WHERE(mask, x) ((lanes) (BITS(mask) & BITS(x)))
#define PICK(mask, x, y) ((lanes) ((BITS(mask) & BITS(x)) | (~BITS(mask) & BITS(y))))
#define TRUTH(mask) WHERE(mask, SPLAT(1.))
#define SET(x) BITS(x != SPLAT(0.))
#define SIGNS BITS(SPLAT(-0.))

static inline double sign_of(double x) { return x < 0 ? -1 : x > 0 ? 1 : x; }

/* `plan` holds the numbers of lanes and of turns, then the two strides of each array. Lanes past
   the last repeat it. */
static inline void aim(double** to, const double* array, const long long* plan, int index,
                       long long first) {
  for (int i = 0; i < WIDTH; ++i)
    to[i] = (double*) array + (first + i < plan[0] ? first + i : plan[0] - 1) * plan[2 + 2 * index];
}

static inline void step_on(double** at, const long long* plan, int index) {
  for (int i = 0; i < WIDTH; ++i) at[i] += plan[3 + 2 * index];
}
