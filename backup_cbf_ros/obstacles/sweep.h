/* What the kernels for points and zones share. sweep.py declares the structs. */

typedef struct { double x, y; } vec;

static inline vec minus(vec a, vec b) { return (vec){a.x - b.x, a.y - b.y}; }
static inline double dot(vec a, vec b) { return a.x * b.x + a.y * b.y; }
static inline double length(vec a) { return sqrt(dot(a, a)); }
static inline vec unit(vec a, double size) { return (vec){a.x / size, a.y / size}; }
static inline vec corner(const outline* o, int i) { return (vec){o->xy[2 * i], o->xy[2 * i + 1]}; }

static inline double turn(vec a, vec b, vec c) {
  return (b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x);
}

static inline vec to_base(const pose* p, vec a) {
  vec d = minus(a, (vec){p->x, p->y});
  return (vec){p->cos_yaw * d.x + p->sin_yaw * d.y, p->cos_yaw * d.y - p->sin_yaw * d.x};
}

static inline vec from_segment(vec point, vec start, vec end) {
  vec side = minus(end, start), offset = minus(point, start);
  double along = dot(offset, side) / (dot(side, side) + 1e-300);
  along = along < 0 ? 0 : along > 1 ? 1 : along;
  return (vec){offset.x - along * side.x, offset.y - along * side.y};
}

/* Whether an edge crosses the ray from a point along +x. */
static inline int crosses_ray(vec point, vec start, vec end) {
  int above = end.y > point.y;
  return (start.y > point.y) != above && (turn(start, end, point) > 0) == above;
}

/* Footprint.gaps, for one point in the base frame. */
static double gap_to(const outline* o, vec point, vec* outward) {
  int inside = 0, count = o->corners;
  vec nearest = {INFINITY, 0};
  for (int i = 0; i < count; ++i) {
    vec start = corner(o, i), end = corner(o, i + 1 < count ? i + 1 : 0);
    vec way = from_segment(point, start, end);
    if (dot(way, way) < dot(nearest, nearest)) nearest = way;
    inside ^= crosses_ray(point, start, end);
  }
  double distance = (inside ? -1 : 1) * (length(nearest) + 1e-300);
  *outward = unit(nearest, distance);
  return distance - o->radius;
}

/* Sweep.add_row, for one row. */
static void add_row(const sweep* s, int at, double gap, vec lever, vec outward, double source) {
  int row = s->summary->rows, m = s->query->inputs;
  if (row >= s->query->most_rows) return;
  const pose* p = s->poses + at;
  const double* moves = s->moves + 3 * m * at;
  double x = p->cos_yaw * outward.x - p->sin_yaw * outward.y;
  double y = p->sin_yaw * outward.x + p->cos_yaw * outward.y;
  double yaw = lever.x * outward.y - lever.y * outward.x;
  for (int j = 0; j < m; ++j, moves += 3)
    s->slopes[m * row + j] = -(x * moves[0] + y * moves[1] + yaw * moves[2]);
  s->values[row] = gap - p->margin;
  s->sources[row] = source;
  s->summary->rows = row + 1;
}

/* Sweep.begin: how far from the robot an obstacle can matter, or NaN. */
static double begin(const sweep* s) {
  double reach = 0, cap = s->query->cap;
  for (int i = 0; i < s->query->poses; ++i) {
    if (!(s->poses[i].reach <= reach) && reach == reach) reach = s->poses[i].reach;
    if (s->poses[i].stride > 0) cap = fmax(cap, s->poses[i].stride);
  }
  s->summary->rows = 0, s->summary->cap = cap;
  s->summary->least = s->summary->between = reach < INFINITY ? INFINITY : NAN;
  return reach < INFINITY ? reach + s->outline->outer_radius : NAN;
}

/* Sweep.finish, once `gaps` holds the clearance of each pose that is kept. */
static void finish(const sweep* s) {
  summary* out = s->summary;
  const pose* last = s->poses;
  double before = INFINITY;
  for (int i = 0; i < s->query->poses; ++i) {
    const pose* p = s->poses + i;
    if (!p->kept) continue;
    out->least = fmin(out->least, s->gaps[i]);
    if (p->stride > 0) {
      double size = s->outline->radius + p->margin, near = fmax(fmin(before, s->gaps[i]) + size, 0);
      double square = near * near - p->stride * p->stride / 4;
      double chord = square > 0 ? sqrt(square) - size : -INFINITY;
      chord -= p->stride * fabs(p->yaw - last->yaw) / 4;
      out->between = fmin(out->between, fmax((before + s->gaps[i] - p->stride) / 2, chord));
    }
    before = s->gaps[i], last = p;
  }
}
