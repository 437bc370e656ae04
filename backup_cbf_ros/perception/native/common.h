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

/* `condition ? a : b` on the bits. A compiler would branch, lest the arithmetic behind it trap. */
static inline double pick(int64_t condition, double a, double b) {
  union { double value; int64_t bits; } first = {a}, second = {b};
  first.bits = (first.bits & -condition) | (second.bits & ~-condition);
  return first.value;
}

/* atan2 with no call and no branch: from the nearest sixteenth of a turn, the series is short. */
static inline double angle_of(double y, double x) {
  double low = lesser(fabs(y), fabs(x)), high = greater(fabs(x), fabs(y));
  int64_t second = low > 0.19891236737965800 * high, third = low > 0.66817863791929890 * high;
  double slope = pick(third, 1, pick(second, 0.41421356237309505, 0));
  double t = (low - slope * high) / pick(high > 0, high + slope * low, 1), s = t * t, q = s * s;
  double series = s * (1. / 5) - 1. / 3 + q * (s * (1. / 9) - 1. / 7 + q * (s * (1. / 13) - 1. / 11
    + q * (s * (1. / 17) - 1. / 15 + q * (s * (1. / 21) - 1. / 19))));
  double angle = pick(third, PI / 4, pick(second, PI / 8, 0)) + (t + t * s * series);
  angle = pick(fabs(y) > fabs(x), PI / 2 - angle, angle);
  return copysign(pick(copysign(1, x) < 0, PI - angle, angle), y);
}

/* A `BeamLayout`, as its `figures` have it. */
typedef struct { point origin; double start, step; whole count; } fan;
#define FAN {{x, y}, start, step, count}
enum { LANES = 16 };

/* fan.py: `BeamLayout.places` of LANES offsets, and their lengths. */
static inline void locate(const fan* f, const point* offsets, double* restrict places,
                          double* restrict distances) {
  double start = f->start, step = f->step, turn = TAU / fabs(step);
  for (int i = 0; i < LANES; ++i) {
    double beams = (angle_of(offsets[i].y, offsets[i].x) - start) / step + 0.5;
    double turns = beams / turn, rounded = turns + 0x1.8p52 - 0x1.8p52;
    places[i] = beams - turn * (rounded - pick(rounded > turns, 1, 0)) - 0.5;
    distances[i] = norm(offsets[i]);
  }
}

/* The same for the points from `first` on, seen from the fan's origin. Gives how many it took. */
static int locate_from(const fan* f, const point* points, whole first, whole n, double* places,
                       double* distances) {
  point offsets[LANES] = {{0, 0}};
  int taken = n - first < LANES ? n - first : LANES;
  for (int i = 0; i < taken; ++i) offsets[i] = minus(points[first + i], f->origin);
  locate(f, offsets, places, distances);
  return taken;
}

/* From 0 to the count, whatever the place. */
static inline whole beam_at(const fan* f, double place) {
  return greater(lesser(place + 0.5, f->count), 0);
}

/* An index that is at most one `length` out of range, brought back into it. */
static inline whole wrapped(whole i, whole length) {
  return i < 0 ? i + length : i >= length ? i - length : i;
}
