/* expectation.py, as `Surface._compare` uses it. The constants are the same. */

#define NOTHING 1e6
#define ADJACENT 1.5
#define STEEPEST 4.0

typedef struct { double place, distance, variance; } earlier;

static whole run_end(const earlier* each, whole first, whole n) {
  whole end = first + (first < n);
  while (end < n && !(each[end].place < each[end - 1].place)) ++end;
  return end;
}

/* A stable merge of ascending runs, of which a scan has few. Gives the array that holds them. */
static earlier* sorted(earlier* from, earlier* to, whole n) {
  for (whole runs = 2, passes = 0; runs > 1 && passes < 64; ++passes) {
    runs = 0;
    for (whole first = 0, middle, end; first < n; first = end, ++runs) {
      middle = run_end(from, first, n), end = run_end(from, middle, n);
      for (whole i = first, a = first, b = middle; i < end; ++i)
        to[i] = from[b < end && (a == middle || from[b].place < from[a].place) ? b++ : a++];
    }
    earlier* merged = to;
    to = from, from = merged;
  }
  return from;
}

/* `Expectation.at`, for the `beams` plus `slip`. */
static void expect(const earlier* old, whole m, const whole* beams, double slip,
                   const double* ranges, whole n, double step, double noise, double* expected,
                   double* variances) {
  for (whole i = 0, k = 0; i < n; ++i) {
    double place = beams[i] + slip;
    while (k < m - 2 && old[k + 1].place < place) ++k;
    double left = place - old[k].place, right = old[k + 1].place - place;
    double first = fabs(left) < ADJACENT ? old[k].distance : NOTHING;
    double rise = (fabs(right) < ADJACENT ? old[k + 1].distance : NOTHING) - first;
    double share = lesser(greater(left / (left + right + 1e-12), 0), 1);
    if (fabs(rise) > STEEPEST * step * ranges[i] + 2 * noise) {
      double found = (ranges[i] - first) / rise, end = found > 0.5;
      if (fabs(found - share) + 1e-6 < fabs(found - end)) first = 2 * NOTHING;
      share = end;
    }
    expected[i] = first + share * rise;
    variances[i] = old[k].variance + share * (old[k + 1].variance - old[k].variance);
  }
}

/* `Expectation.slip`. */
static double slip_of(const double* ranges, const double* expected, whole n, double step,
                      double noise) {
  whole side = ceil(2 * (PI / 180) / step);
  double weight = 0, moment = 0;
  for (whole i = side; i < n - side; ++i) {
    double error = ranges[i] - expected[i];
    double slope = (expected[i + side] - expected[i - side]) / (2 * side);
    int counts = (fabs(slope) < STEEPEST / 2 * step * ranges[i]) & (fabs(error) < 6 * noise);
    slope = pick(counts, slope, 0);
    weight += slope * slope, moment += slope * error;
  }
  return fabs(moment) > 2.5 * noise * sqrt(weight) ? moment / weight : 0;
}

/* For `m` earlier `points`, two or more, and the `offsets` of `n` returns. The sensor moved by
 * `travel` in the sweep. `work` has room for 6 `m` + `n`. */
KERNEL void compare_surface(double x, double y, double start, double step, whole count,
                            double travel_x, double travel_y, const point* points,
                            const double* old_variances, whole m, const whole* beams,
                            const point* offsets, whole n, double noise, whole is_turning,
                            double* work, double* errors, double* variances) {
  fan f = FAN;
  earlier* old = (earlier*)work;
  double places[LANES], distances[LANES], *ranges = work + 6 * m;
  for (whole first = 0; first < m; first += LANES) {
    int k = locate_from(&f, points, first, m, places, distances);
    for (int pass = 0; pass < 2 && (travel_x != 0 || travel_y != 0); ++pass) {
      point from[LANES] = {{0, 0}};
      for (int i = 0; i < k; ++i) {
        double share = places[i] / greater(count - 1, 1) - 0.5;
        from[i] = minus(points[first + i], (point){x + travel_x * share, y + travel_y * share});
      }
      locate(&f, from, places, distances);
    }
    for (int i = 0; i < k; ++i)
      old[first + i] = (earlier){places[i], distances[i], old_variances[first + i]};
  }
  old = sorted(old, old + m, m);
  for (whole i = 0; i < n; ++i) ranges[i] = norm(offsets[i]);
  expect(old, m, beams, 0, ranges, n, fabs(step), noise, errors, variances);
  double slip = is_turning ? slip_of(ranges, errors, n, fabs(step), noise) : 0;
  if (slip != 0) expect(old, m, beams, slip, ranges, n, fabs(step), noise, errors, variances);
  for (whole i = 0; i < n; ++i) errors[i] = ranges[i] - errors[i];
}
