/* The averages of surface.py and smoothing.py. The constants are the same. */

enum { PAD = 41, STRETCH = 27 };
#define WIDEST (100 * (PI / 180))

/* `Windows`, in place: `row` has `PAD` more values before it and after it. */
static void accumulate(double* row, whole count) {
  for (whole i = 1 - PAD; i < count + PAD; ++i) row[i] += row[i - 1];
}

static inline double window(const double* sums, whole i, int width) {
  return sums[i + width / 2] - sums[i - width / 2 - 1];
}

static void wipe(double* row, whole count) {
  memset(row - PAD, 0, (count + 2 * PAD) * sizeof(double));
}

/* `_follow`. An error that is more than noise becomes NaN. */
static void follow(double* errors, const double* variances, const whole* beams, whole n,
                   whole count, double* row, double* other) {
  wipe(row, count), wipe(other, count);
  for (whole i = 0; i < n; ++i) {
    if (fabs(errors[i]) < 4.5 * sqrt(1 + variances[i])) row[beams[i]] = errors[i];
    else errors[i] = NAN;
  }
  accumulate(row, count);
  for (whole i = 0; i < n; ++i) {
    double drift = window(row, beams[i], 41);
    errors[i] -= drift * greater(1 - 1.7 * 1.7 * 41 / (drift * drift + 1e-12), 0) / 41;
    if (errors[i] == errors[i]) other[beams[i]] = errors[i] / sqrt(1 + variances[i]);
  }
  accumulate(other, count);
  for (whole i = 0; i < n; ++i)
    if (fabs(window(other, beams[i], 3)) > 4.3 * sqrt(3) || fabs(window(other, beams[i], 9)) > 12)
      errors[i] = NAN;
}

/* `_continued`: write beyond the `end` of a row, whose beams lie in the direction `inward`. */
static void continue_wall(double* end, int inward, double step) {
  double near = 0, far = 0, middle = STRETCH / 2 * step, width = STRETCH * step;
  for (int i = 0; i < STRETCH; ++i) near += end[inward * i], far += end[inward * (STRETCH + i)];
  double line = (near * sin(middle + width) - far * sin(middle)) / sin(width);
  line *= sin(step / 2) / sin(width / 2);
  for (int i = 1; i <= PAD; ++i) end[-inward * i] = 2 * line * cos(step * i) - end[inward * i];
}

/* `smooth`, in place. */
static void smooth(double* ranges, double deviation, const double* variances, const whole* beams,
                   whole n, whole count, double step, whole is_seamless, double* own,
                   double* spreads) {
  wipe(own, count), wipe(spreads, count);
  for (whole i = 0; i < n; ++i) {
    whole b = beams[i];
    own[b] = 1 / ranges[i], spreads[b] = deviation * sqrt(variances[i]) / (ranges[i] * ranges[i]);
    if (i > 0 && b - beams[i - 1] == 2) own[b - 1] = (own[b - 2] + own[b]) / 2;
  }
  if (count >= 2 * STRETCH && 2 * STRETCH * step <= WIDEST) {
    if (is_seamless)
      for (int i = 0; i < PAD; ++i) own[-1 - i] = own[count - 1 - i], own[count + i] = own[i];
    else continue_wall(own, 1, step), continue_wall(own + count - 1, -1, step);
  }
  accumulate(own, count), accumulate(spreads, count);
  int widths[4], levels = 0;
  double scales[4], shares[4];
  for (int width = 3; width <= 81 && width * step <= WIDEST; width *= 3, ++levels) {
    widths[levels] = width, scales[levels] = sin(step / 2) / sin(width * step / 2);
    shares[levels] = sqrt(3. / width - 1. / width);
  }
  for (whole i = 0; i < n; ++i) {
    double spread = deviation * sqrt(variances[i]) / (ranges[i] * ranges[i]);
    double tolerance = 4.2 * greater(spread, window(spreads, beams[i], 9) / 9);
    double best = 1 / ranges[i], inner = best, least = 0.5 * best;
    int64_t flat = tolerance > 0;
    for (int k = 0; k < levels; ++k) {
      double mean = window(own, beams[i], widths[k]) * scales[k], limit = tolerance * shares[k];
      flat &= inner - mean < limit;
      best = pick(flat, inner, best);
      flat &= inner - mean > -limit;
      inner = mean;
    }
    ranges[i] = 1 / greater(pick(flat, inner, best), least);
  }
}

/* `_settle`. The `offsets` and the `variances` become the new ones, and the `errors` become
 * the estimates of the ranges. `work` has room for 2 (`count` + 2 PAD). */
KERNEL void settle_surface(double step, whole count, whole is_seamless, const whole* beams,
                           const double* measured, whole n, double deviation, double* work,
                           point* offsets, double* errors, double* variances) {
  double *row = work + PAD, *other = row + count + 2 * PAD;
  for (whole i = 0; i < n; ++i) errors[i] /= deviation;
  follow(errors, variances, beams, n, count, row, other);
  for (whole i = 0; i < n; ++i) {
    int is_known = errors[i] == errors[i];
    double gain = is_known ? greater(variances[i] / (variances[i] + 1), 1. / 6) : 1;
    double rest = 1 - gain;
    double range = measured[i] - (is_known ? deviation * rest * errors[i] : 0);
    errors[i] = greater(range, measured[i] / 2);
    double scale = errors[i] / measured[i];
    offsets[i].x *= scale, offsets[i].y *= scale;
    variances[i] = rest * rest * variances[i] + gain * gain;
  }
  smooth(errors, deviation, variances, beams, n, count, fabs(step), is_seamless, row, other);
}
