/* The tracker's loops over returns. `x`, `y`, `start`, `step` and `count` are a view's fan. */

/* motion/clusters.py: `_cut`, for one or more returns. Gives the number of clusters. */
KERNEL whole cut_clusters(const point* returns, const double* ranges, const whole* near, whole n,
                          double gap, double slant, whole* order, point* points, whole* starts,
                          whole* counts, point* centres, double* widths) {
  whole found = 0;
  for (whole i = 0; i < n; ++i) {
    double apart = norm(minus(returns[near[i]], returns[near[wrapped(i - 1, n)]]));
    if (apart > gap + slant * ranges[near[i]]) starts[found++] = i;
  }
  if (found == 0) starts[found++] = 0;
  whole first = starts[0];
  for (whole i = 0; i < n; ++i)
    order[i] = near[wrapped(i + first, n)], points[i] = returns[order[i]];
  for (whole k = 0; k < found; ++k) starts[k] -= first;
  for (whole k = 0; k < found; ++k) {
    whole end = k + 1 < found ? starts[k + 1] : n;
    point sum = {0, 0};
    for (whole i = starts[k]; i < end; ++i) sum.x += points[i].x, sum.y += points[i].y;
    counts[k] = end - starts[k], centres[k] = (point){sum.x / counts[k], sum.y / counts[k]};
    widths[k] = norm(minus(points[end - 1], points[starts[k]]));
  }
  return found;
}

/* motion/searches.py: `looked_through`. Gives their number. */
KERNEL whole looked_through(double x, double y, double start, double step, whole count,
                            const double* clear, double shift, double near, const point* points,
                            whole n, whole* which) {
  fan f = FAN;
  double places[LANES], distances[LANES];
  whole found = 0;
  for (whole first = 0; first < n; first += LANES)
    for (int i = 0, k = locate_from(&f, points, first, n, places, distances); i < k; ++i)
      if (distances[i] < clear[beam_at(&f, places[i])] - shift && distances[i] > near)
        which[found++] = first + i;
  return found;
}

/* motion/searches.py: `Returns.gaps`. */
KERNEL void gaps_to(const point* returns, whole count, const point* points, whole n, double* gaps) {
  for (whole first = 0; first < n; first += LANES) {
    double xs[LANES], ys[LANES], least[LANES];
    for (int i = 0; i < LANES; ++i) {
      point p = points[first + i < n ? first + i : first];
      xs[i] = p.x, ys[i] = p.y, least[i] = INFINITY;
    }
    for (whole k = 0; k < count; ++k)
      for (int i = 0; i < LANES; ++i) {
        double dx = xs[i] - returns[k].x, dy = ys[i] - returns[k].y;
        least[i] = lesser(dx * dx + dy * dy, least[i]);
      }
    for (int i = 0; i < LANES && first + i < n; ++i) gaps[first + i] = sqrt(least[i]);
  }
}

/* motion/searches.py: `left_behind`, for a view with `n` returns, at least one. `work` has room
 * for `n` + `count` + 1. Gives the number of pairs. */
KERNEL whole left_behind(double x, double y, double start, double step, whole count,
                         const double* free, const whole* beams, const double* ranges, whole n,
                         const whole* order, const whole* starts, const whole* counts,
                         const flag* wanted, whole clusters, double half, double least, double most,
                         const point* points, whole m, whole* work, whole* which, whole* behind) {
  fan f = FAN;
  whole *is_open = work, *returns_before = work + n, found = 0, any = 0;
  memset(is_open, 0, n * sizeof(whole));
  for (whole k = 0; k < clusters; ++k) {
    whole first = order[starts[k]], last = order[starts[k] + counts[k] - 1];
    if (wanted[k] && free[wrapped(beams[first] - 1, count + 1)] > ranges[first] - least
        && free[beams[last] + 1] > ranges[last] - least)
      for (whole i = 0; i < counts[k]; ++i) is_open[order[starts[k] + i]] = any = 1;
  }
  if (!any) return 0;
  for (whole beam = 0, i = 0; beam <= count; ++beam) {
    returns_before[beam] = i < n ? i : n - 1;
    i += i < n && beams[i] == beam;
  }
  double places[LANES], distances[LANES];
  for (whole first = 0; first < m; first += LANES)
    for (int i = 0, k = locate_from(&f, points, first, m, places, distances); i < k; ++i) {
      double from = greater(lesser(places[i] - half, count), 0);
      whole at = returns_before[(whole)from + ((whole)from < from)];
      double gone = ranges[at] - distances[i];
      if ((gone > least) & (gone < most) & (beams[at] <= places[i] + half) & is_open[at])
        which[found] = first + i, behind[found++] = at;
    }
  return found;
}
