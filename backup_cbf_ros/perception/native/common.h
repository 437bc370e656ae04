/* What the kernels share. The types are those that __init__.py knows. */
#include <math.h>
#include <stdint.h>
#include <string.h>

#define KERNEL __attribute__((visibility("default")))
#define PI 3.14159265358979323846
#define TAU (2 * PI)

typedef intptr_t whole;
typedef unsigned char flag;
typedef struct { double x, y; } point;

static inline double lesser(double a, double b) { return a < b ? a : b; }
static inline double greater(double a, double b) { return a > b ? a : b; }
static inline double norm(point a) { return sqrt(a.x * a.x + a.y * a.y); }
static inline point minus(point a, point b) { return (point){a.x - b.x, a.y - b.y}; }

/* hull.contains. With no corners it is a circle. */
static inline int is_on_robot(point p, double radius, const point* corners, whole count) {
  if (!(norm(p) < radius)) return 0;
  int inside = count == 0;
  for (whole i = 0; i < count; ++i) {
    point a = corners[i], b = corners[i + 1 < count ? i + 1 : 0];
    int above = b.y > p.y, left = (b.x - a.x) * (p.y - a.y) - (b.y - a.y) * (p.x - a.x) > 0;
    inside ^= (a.y > p.y) != above && left == above;
  }
  return inside;
}
