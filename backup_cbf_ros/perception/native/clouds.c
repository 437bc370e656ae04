/* A cloud read where it lies, a block at a time: gather, measure with no branch, then keep. */

#define FARTHEST 1000.0 /* m */

/* `condition ? a : b` on the bits. A compiler would branch, lest the arithmetic behind it trap. */
static inline float either(int condition, float a, float b) {
  union { float value; int32_t bits; } first = {a}, second = {b};
  first.bits = (first.bits & -condition) | (second.bits & ~-condition);
  return first.value;
}

/* atan2 to 4e-7 rad, unless both are tiny (Abramowitz and Stegun, 4.4.49). It may be NaN. */
static inline float rough_angle(float y, float x) {
  float across = fabsf(y), along = fabsf(x);
  int is_steep = across > along;
  float t = either(is_steep, along, across) / (either(is_steep, across, along) + 1e-37f);
  float s = t * t, q = s * s;
  float angle = t + t * s * (s * 0.1999355085f - 0.3333314528f
    + q * (s * 0.1065626393f - 0.1420889944f) + q * q * (s * 0.0429096138f - 0.0752896400f
    + q * (s * 0.0028662257f - 0.0161657367f)));
  angle = either(is_steep, (float)(PI / 2) - angle, angle);
  return copysignf(either(x < 0, (float)PI - angle, angle), y);
}

/* clouds.py: `_Bearings._add`, on a fan of `bins` about a whole turn from bearing 0.
 * `least` has a last entry that stays infinite, for points too near the edge of a bin to place
 * roughly. Gives the greatest square of a distance. */
KERNEL double nearest_by_bearing(const whole* places, whole first, whole end, const double* mount,
                                 double low, double high, double radius, const point* corners,
                                 whole corner_count, whole bins, double looked, double* least) {
  double m[12], raw[3][BLOCK], xs[BLOCK], ys[BLOCK], keys[BLOCK], most[BLOCK] = {0}, farthest = 0;
  const coordinate* c = (const coordinate*)places;
  float narrow[4][BLOCK], rough_x[BLOCK], rough_y[BLOCK], scale = bins / TAU, turn = bins;
  int32_t slots[BLOCK], unsure = bins + 1;
  memcpy(m, mount, sizeof m);
  for (; first < end; first += BLOCK) {
    if (is_usual(c)) {
      gather_usual(c, first, end, narrow);
      for (int k = 0; k < 3; ++k)
        for (int i = 0; i < BLOCK; ++i) raw[k][i] = narrow[k][i];
    } else gather_any(c, first, end, raw);
    for (int i = 0; i < BLOCK; ++i) {
      double x = m[0] * raw[0][i] + m[1] * raw[1][i] + m[2] * raw[2][i];
      double y = m[4] * raw[0][i] + m[5] * raw[1][i] + m[6] * raw[2][i];
      double z = m[8] * raw[0][i] + m[9] * raw[1][i] + m[10] * raw[2][i], square = x * x + y * y;
      double key = (z >= low) & (z <= high) ? square : looked;
      double valid = square < FARTHEST * FARTHEST ? square : 0;
      keys[i] = valid > 0 ? key : INFINITY, most[i] = greater(valid, most[i]);
      xs[i] = x, ys[i] = y, rough_x[i] = x, rough_y[i] = y;
    }
    for (int i = 0; i < BLOCK; ++i) {
      float place = rough_angle(rough_y[i], rough_x[i]) * scale + 0.5f;
      place += either(place < 0, turn, 0);
      place = either((place < turn) & (fabsf(rough_x[i]) + fabsf(rough_y[i]) > 1e-20f), place, 0);
      int32_t slot = place;
      slots[i] = fabsf(place - slot - 0.5f) < 0.499f ? slot : unsure;
    }
    for (int i = 0; i < BLOCK; ++i) {
      whole slot = slots[i];
      if (!(keys[i] < least[slot])) continue;
      if (slot == unsure) {
        double place = atan2(ys[i], xs[i]) / (TAU / bins) + 0.5;
        slot = lesser(place < 0 ? place + bins : place, bins);
        if (!(keys[i] < least[slot])) continue;
      }
      if (!is_on_robot((point){xs[i] + m[3], ys[i] + m[7]}, radius, corners, corner_count))
        least[slot] = keys[i];
    }
  }
  for (int i = 0; i < BLOCK; ++i) farthest = greater(most[i], farthest);
  return farthest;
}

/* robots/multirotor/directions.py: `_Directions._add`. `least` and `offsets` have an entry for
 * each of (`across` + 1) x (`up` + 1) bins. Gives the greatest square of a distance. */
KERNEL double nearest_by_direction(const whole* places, whole first, whole end, const float* mount,
                                   double radius, whole across, whole up, float* least,
                                   float* offsets) {
  const coordinate* c = (const coordinate*)places;
  double wide[3][BLOCK];
  float raw[4][BLOCK];
  float m[12], xs[BLOCK], ys[BLOCK], zs[BLOCK], keys[BLOCK], most[BLOCK] = {0}, farthest = 0;
  float body = radius * radius, to_column = across / TAU, to_row = up / PI;
  int32_t slots[BLOCK], rows = up + 1;
  memcpy(m, mount, sizeof m);
  for (; first < end; first += BLOCK) {
    if (is_usual(c)) gather_usual(c, first, end, raw);
    else {
      gather_any(c, first, end, wide);
      for (int k = 0; k < 3; ++k)
        for (int i = 0; i < BLOCK; ++i) raw[k][i] = wide[k][i];
    }
    for (int i = 0; i < BLOCK; ++i) {
      float x = m[0] * raw[0][i] + m[1] * raw[1][i] + m[2] * raw[2][i];
      float y = m[4] * raw[0][i] + m[5] * raw[1][i] + m[6] * raw[2][i];
      float z = m[8] * raw[0][i] + m[9] * raw[1][i] + m[10] * raw[2][i];
      float flat = x * x + y * y, square = flat + z * z;
      float u = x + m[3], v = y + m[7], w = z + m[11];
      int valid = (square > 0) & (square < (float)(FARTHEST * FARTHEST))
                  & (u * u + v * v + w * w > body);
      int32_t column = either(valid, (rough_angle(y, x) + (float)PI) * to_column, 0);
      int32_t row = either(valid, (rough_angle(z, sqrtf(flat)) + (float)(PI / 2)) * to_row, 0);
      slots[i] = column * rows + row, keys[i] = either(valid, square, NAN);
      most[i] = either(keys[i] > most[i], square, most[i]);
      xs[i] = x, ys[i] = y, zs[i] = z;
    }
    for (int i = 0; i < BLOCK; ++i)
      if (keys[i] <= least[slots[i]]) {
        float* kept = offsets + 3 * slots[i];
        least[slots[i]] = keys[i], kept[0] = xs[i], kept[1] = ys[i], kept[2] = zs[i];
      }
  }
  for (int i = 0; i < BLOCK; ++i) farthest = greater(most[i], farthest);
  return farthest;
}
