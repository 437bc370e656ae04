/* A footprint against zones. zones.py has the same in NumPy, and explains the gaps. */

static inline vec start_of(const edge* e) { return (vec){e->x0, e->y0}; }
static inline vec end_of(const edge* e) { return (vec){e->x1, e->y1}; }

static int is_astray(const zone* z, const edge* edges, vec point) {
  int inside = 0;
  for (int i = z->first; i < z->last; ++i)
    inside ^= crosses_ray(point, start_of(edges + i), end_of(edges + i));
  return inside != z->keep_in;
}

static void note_gap(const sweep* s, int at, double gap, vec lever, vec outward, double source) {
  double clearance = gap - s->poses[at].margin;
  if (clearance < s->summary->least) s->summary->least = clearance, s->summary->nearest = source;
  s->gaps[at] = fmin(s->gaps[at], clearance);
  if (clearance < s->poses[at].lookahead) add_row(s, at, gap, lever, outward, source);
}

static void sweep_zone(const sweep* s, const fence* f, const zone* z, double radius,
                       double* worst) {
  const outline* o = s->outline;
  const int count = o->corners;
  vec centre = {f->centre[0], f->centre[1]}, hub = {0, 0}, outward;
  double nearest = INFINITY, span = 0;
  for (int i = z->first; i < z->last; ++i) {
    f->distances[i] = length(from_segment(centre, start_of(f->edges + i), end_of(f->edges + i)));
    nearest = fmin(nearest, f->distances[i]);
  }
  int far_astray = nearest > radius ? is_astray(z, f->edges, centre) : -1;
  if (!far_astray && nearest - radius - z->radius > *worst) return;
  for (int j = 0; j < count; ++j) hub.x += corner(o, j).x / count, hub.y += corner(o, j).y / count;
  for (int j = 0; j < count; ++j) span = fmax(span, length(minus(corner(o, j), hub)) + o->radius);

  for (int at = 0; at < s->query->poses; ++at) {
    const pose* p = s->poses + at;
    if (!p->kept) continue;
    vec middle = {p->x + p->cos_yaw * hub.x - p->sin_yaw * hub.y,
                  p->y + p->sin_yaw * hub.x + p->cos_yaw * hub.y};
    double away = length(minus(middle, centre)), depth = INFINITY;
    int astray = far_astray < 0 ? is_astray(z, f->edges, middle) : far_astray, way_out = 0;
    /* An edge farther than this from the hub is not the nearest, and makes no row. */
    double limit = fmax(nearest + away, p->lookahead + p->margin + z->radius) + span;
    for (int i = z->first; i < z->last; ++i) {
      if (f->distances[i] - away > limit) continue;
      vec start = to_base(p, start_of(f->edges + i)), end = to_base(p, end_of(f->edges + i));
      vec way = from_segment(hub, start, end);
      if (length(way) < depth) depth = length(way), outward = way, way_out = i;
      double at_least = length(way) - span - z->radius - p->margin;
      if (astray || at_least > fmax(s->gaps[at], p->lookahead)) continue;
      for (int j = 0; j < count; ++j) {
        vec tip = corner(o, j);
        int past = turn(start, end, hub) * turn(start, end, tip) < 0
          && turn(hub, tip, start) * turn(hub, tip, end) <= 0;
        way = from_segment(tip, start, end);
        double distance = (past ? -1 : 1) * (length(way) + 1e-300);
        double gap = distance - o->radius - z->radius;
        note_gap(s, at, gap, tip, unit(way, -distance), i * (count + 1) + j);
      }
      if (count > 1) {
        double gap = gap_to(o, start, &way) - z->radius;
        note_gap(s, at, gap, start, way, i * (count + 1) + count);
      }
    }
    if (astray)
      note_gap(s, at, -depth - span, hub, unit(outward, depth + 1e-300), way_out * (count + 1));
  }
  *worst = 0;
  for (int at = 0; at < s->query->poses; ++at)
    if (s->poses[at].kept) *worst = fmax(*worst, s->gaps[at]);
}

static void sweep_zones(const sweep* s, const fence* f) {
  double radius = begin(s), worst = s->summary->cap;  /* no pose has a wider gap so far */
  if (radius != radius || !*f->count) return;
  for (int at = 0; at < s->query->poses; ++at) s->gaps[at] = s->summary->cap;
  for (int i = 0; i < *f->count; ++i) sweep_zone(s, f, f->zones + i, radius, &worst);
  finish(s);
}
