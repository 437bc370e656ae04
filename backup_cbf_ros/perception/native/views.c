/* Loops over a view's beams. `x`, `y`, `start`, `step` and `count` are always those of its fan. */

/* fan.py: `BeamLayout.beams_at`. */
KERNEL void beams_at(double start, double step, whole count, const point* offsets, whole n,
                     whole* beams) {
  fan f = {{0, 0}, start, step, count};
  double places[LANES], distances[LANES];
  for (whole first = 0; first < n; first += LANES)
    for (int i = 0, k = locate_from(&f, offsets, first, n, places, distances); i < k; ++i)
      beams[first + i] = beam_at(&f, places[i]);
}

/* view.py: `_place_hits`. Gives their number. */
KERNEL whole place_hits(double x, double y, whole count, const point* rays, const double* shares,
                        const flag* hit, const double* all_ranges, double base_x, double base_y,
                        double yaw, double shift_x, double shift_y, double turn, whole* beams,
                        double* ranges, point* points) {
  double c = cos(yaw), s = sin(yaw);
  whole n = 0;
  for (whole i = 0; i < count; ++i) {
    if (!hit[i]) continue;
    point p = {x + all_ranges[i] * rays[i].x, y + all_ranges[i] * rays[i].y};
    if (turn != 0) {
      double along = cos(turn * shares[i]), across = sin(turn * shares[i]);
      p = (point){p.x * along - p.y * across, p.x * across + p.y * along};
    }
    points[n] = (point){p.x * c - p.y * s + base_x + shift_x * shares[i],
                        p.x * s + p.y * c + base_y + shift_y * shares[i]};
    beams[n] = i, ranges[n++] = all_ranges[i];
  }
  return n;
}

/* frontier.py: `_along_beams`. Gives how many points there are, and writes those that fit. */
KERNEL whole along_beams(double start, double step, whole count, const double* free,
                         const flag* is_moving, double spacing, point* points, whole room) {
  whole n = 0;
  for (whole i = 0; i <= count; ++i) {
    whole next = i < count ? i + 1 : 0;
    double rise = free[next] - free[i];
    if (!(fabs(rise) > spacing)) continue;
    whole shorter = rise < 0 ? next : i, steps = lesser(fabs(rise) / spacing, 1e9);
    if (is_moving[shorter] && free[shorter] > 0) continue;
    double bearing = start + step * (i == count && rise > 0 ? -1 : shorter);
    double c = cos(bearing), s = sin(bearing), from = free[shorter] - spacing * (n - 1);
    for (whole k = n; k < n + steps && k < room; ++k)
      points[k] = (point){c * (from + spacing * k), s * (from + spacing * k)};
    n += steps;
  }
  return n;
}

/* strays.py: `_lone_indices`. Gives their number. */
KERNEL whole lone_returns(const double* seen, whole count, const whole* beams, const double* ranges,
                          whole n, double depth, double sight, whole* which) {
  whole found = 0;
  for (whole i = 0; i < n; ++i) {
    whole b = beams[i];
    double before = seen[wrapped(b - 1, count)], after = seen[wrapped(b + 1, count)];
    double beyond = ranges[i] + depth;
    if (!((fabs(before - seen[b]) > depth) & (fabs(after - seen[b]) > depth))) continue;
    if (ranges[i] < sight && (before > beyond || seen[(b + 2 * count - 2) % count] > beyond)
        && (after > beyond || seen[(b + 2) % count] > beyond))
      which[found++] = i;
  }
  return found;
}

/* memory.py: `Memory._in_question`. Gives their number. */
KERNEL whole in_question(double x, double y, double start, double step, whole count,
                         const double* seen, double close, double depth, const point* points,
                         whole n, double base_x, double base_y, double sight, whole* which) {
  fan f = FAN;
  double places[LANES], distances[LANES];
  whole found = 0;
  for (whole first = 0; first < n; first += LANES)
    for (int i = 0, k = locate_from(&f, points, first, n, places, distances); i < k; ++i) {
      double end = seen[beam_at(&f, places[i])];
      if (end > 0 && distances[i] < end + depth && distances[i] >= close) continue;
      if (norm(minus(points[first + i], (point){base_x, base_y})) < sight)
        which[found++] = first + i;
    }
  return found;
}
