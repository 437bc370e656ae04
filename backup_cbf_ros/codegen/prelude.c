/* What goes before the generated code: inlined maths, and the loop driver. */
#include <math.h>
#include <stdint.h>

/* The C library's fmin and fmax are calls. These are inlined, and treat NaN the same way. */
static inline double inline_fmin(double x, double y) { return y != y ? x : x < y ? x : y; }
static inline double inline_fmax(double x, double y) { return y != y ? x : x > y ? x : y; }
#define fmin inline_fmin
#define fmax inline_fmax

/* Nor do small angles need a call: below 0.5 rad these series are good to the last bit. */
static inline double inline_sin(double x) {
  double z = x * x, w = z * z;
  if (!(z < 0.25)) return sin(x);
  return x + x * z * (z * (1. / 120) - 1. / 6 + w * (z * (1. / 362880) - 1. / 5040
    + w * (z * (1. / 6227020800) - 1. / 39916800 - w * (1. / 1307674368000))));
}
static inline double inline_cos(double x) {
  double z = x * x, w = z * z;
  if (!(z < 0.25)) return cos(x);
  return 1 + z * (z * (1. / 24) - 1. / 2 + w * (z * (1. / 40320) - 1. / 720
    + w * (z * (1. / 479001600) - 1. / 3628800 - w * (1. / 87178291200))));
}
#define sin inline_sin
#define cos inline_cos

/* `Library.bind` lays out each loop. A stride of 0 shares an array between the turns. */
typedef int (*routine)(const double**, double**, long long*, double*, int);
typedef struct { double* first; intptr_t stride; } array;
typedef struct {
  routine function; const double* turns; intptr_t inputs, outputs;
  const double** in; double** out; long long* integers; double* doubles; array arrays[];
} loop;

__attribute__((visibility("default"))) void run_loops(const loop** next) {
  for (const loop* l; (l = *next); ++next)
    for (intptr_t turn = 0, turns = *l->turns; turn < turns; ++turn) {
      const array* a = l->arrays;
      for (intptr_t i = 0; i < l->inputs; ++i, ++a) l->in[i] = a->first + turn * a->stride;
      for (intptr_t i = 0; i < l->outputs; ++i, ++a) l->out[i] = a->first + turn * a->stride;
      l->function(l->in, l->out, l->integers, l->doubles, 0);
    }
}

/* Gives other code the signature of CasADi's. */
#define EXPORT(name) __attribute__((visibility("default"))) int name( \
  const double** in, double** out, long long* plan, double* doubles, int memory)
#define EXPORT_KERNEL(name, ...) EXPORT(name##_kernel) { name(__VA_ARGS__); return 0; }
