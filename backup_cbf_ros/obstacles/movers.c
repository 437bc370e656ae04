/* A footprint against moving discs. movers.py has the same in NumPy, and the reasons. */

/* The gap to a disc, with the point and the way that a row needs; infinite if it is surely over
   `limit`. */
static inline double disc_gap(const outline* o, const pose* p, vec centre, double radius,
                              double limit, vec* lever, vec* outward) {
  vec offset = minus(centre, (vec){p->x, p->y});
  double bound = fmax(limit + radius + o->outer_radius, 0);
  if (dot(offset, offset) > bound * bound) return INFINITY;
  *lever = to_base(p, centre);
  return gap_to(o, *lever, outward) - radius;
}

static void sweep_movers(const sweep* s, const traffic* t) {
  const outline* o = s->outline;
  double radius = begin(s), least = INFINITY;
  long count = t->census->count, best = 0;  /* the last pose's nearest goes first */
  if (radius != radius || !count) return;
  for (int at = 0, poses = s->query->poses; at < poses; ++at) {
    const pose *p = s->poses + at, *next = p + 1;
    if (!p->kept) continue;
    while (next < s->poses + poses && !next->kept) ++next;
    double until = (next < s->poses + poses && next->stride > 0 ? next : p)->moving_until;
    double lowest = s->summary->cap + p->margin;
    vec lever = {0, 0}, outward = {0, 0}, levers[2], ways[2];
    for (long k = -1, first = best; k < count; ++k) {
      const mover* m = t->movers + (k < 0 ? first : k);
      double time = until > 0 ? until + t->census->since + m->age : 0;
      vec seen = {m->x + m->vx * p->foresight, m->y + m->vy * p->foresight};
      double capped = disc_gap(o, p, seen, m->radius + m->top_speed * time, lowest, levers, ways);
      if (!(capped < lowest)) continue;
      double speed = length((vec){m->vx, m->vy});
      double spread = (m->speed_error + m->acceleration * time / 2) * time;
      double front = speed * time + spread, back = fmin(speed * time - spread, 0);
      double along = speed > 0 ? (front + back) / 2 / speed : 0;
      vec centre = {seen.x + m->vx * along, seen.y + m->vy * along};
      double gap = disc_gap(o, p, centre, m->radius + (front - back) / 2, lowest, levers + 1, ways + 1);
      if (!(gap < lowest)) continue;
      lowest = fmax(gap, capped), best = m - t->movers;
      lever = levers[gap >= capped], outward = ways[gap >= capped];
    }
    s->gaps[at] = lowest - p->margin;
    if (s->gaps[at] < least) least = s->gaps[at], s->summary->nearest = best;
    if (s->gaps[at] < p->lookahead) add_row(s, at, lowest, lever, outward, best);
  }
  finish(s);
}
