/* A footprint against obstacle points. points.py has the same in NumPy, and the reasons. */

enum { LONGEST = 16, GROUP = 8 };  /* points in a block, and poses that share a list of blocks */
#define CELL 0.16
#define CLOSE 0.04

static inline vec point_at(const cloud* c, long i) { return (vec){c->xy[2 * i], c->xy[2 * i + 1]}; }

/* Divide all the points into blocks, each with a disc around it. */
static void divide(const cloud* c) {
  long count = 0;
  for (long first = 0, last, total = c->extent->points; first < total; first = last) {
    vec start = point_at(c, first), low = start, high = start;
    double left = floor(start.x / CELL), bottom = floor(start.y / CELL);
    for (last = first + 1; last < total && last - first < LONGEST; ++last) {
      vec a = point_at(c, last);
      double x = a.x / CELL, y = a.y / CELL;
      if (x < left || x >= left + 1 || y < bottom || y >= bottom + 1) break;
      low = (vec){fmin(low.x, a.x), fmin(low.y, a.y)};
      high = (vec){fmax(high.x, a.x), fmax(high.y, a.y)};
    }
    c->blocks[count++] = (block){.first = first, .last = last, .x = (low.x + high.x) / 2,
                                 .y = (low.y + high.y) / 2, .spread = length(minus(high, low)) / 2};
  }
  c->extent->blocks = count;
}

/* The square of the distance to the box with these half sizes, with its sign. */
static inline double box_square(vec point, vec half) {
  double x = fabs(point.x) - half.x, y = fabs(point.y) - half.y, worst = x > y ? x : y;
  x += fabs(x), y += fabs(y), worst -= fabs(worst);
  return (x * x + y * y - worst * worst) / 4;
}

/* The least gap of a block, whose point is noted in it; infinite if it is surely over `limit`. */
static inline double block_gap(const outline* o, const pose* p, const cloud* c, block* b,
                               double limit) {
  vec middle = {o->middle[0], o->middle[1]}, half = {o->half[0], o->half[1]}, unused;
  double least = INFINITY, bound = fmax(limit + o->radius, 0) + b->spread;
  if (box_square(minus(to_base(p, (vec){b->x, b->y}), middle), half) > bound * bound) return least;
  long nearest = 0;
  for (long i = b->first, last = b->last; i < last; ++i) {
    vec point = to_base(p, point_at(c, i));
    double square = box_square(minus(point, middle), half);
    if (!o->is_box) {  /* a circle's centre counts as one */
      double distance = gap_to(o, point, &unused) + o->radius;
      square = distance * fabs(distance);
    }
    nearest = square < least ? i : nearest;
    least = square < least ? square : least;
  }
  b->nearest = nearest;
  return copysign(sqrt(fabs(least)), least) - o->radius;
}

/* Copy to `into` those of `count` indices in `from`, or of all, whose blocks are within `radius`. */
static long gather(const cloud* c, const double* from, long count, vec centre, double radius,
                   double* into) {
  long kept = 0;
  for (long k = 0; k < count; ++k) {
    long i = from ? from[k] : k;
    vec offset = minus((vec){c->blocks[i].x, c->blocks[i].y}, centre);
    into[kept] = i;
    kept += dot(offset, offset) <= (radius + c->blocks[i].spread) * (radius + c->blocks[i].spread);
  }
  return kept;
}

static void add_rows(const sweep* s, const cloud* c, int at, long count) {
  const outline* o = s->outline;
  const pose* p = s->poses + at;
  for (long k = 0; k < count; ++k) {
    double gap = c->gaps[k];
    if (!(gap < p->margin + p->lookahead)) continue;
    int dips = (k == 0 || c->listed[k - 1] + 1 < c->listed[k] || gap < c->gaps[k - 1])
      && (k + 1 == count || c->listed[k] + 1 < c->listed[k + 1] || gap <= c->gaps[k + 1]);
    if (!dips && !(gap < p->margin + CLOSE)) continue;
    double source = c->blocks[(long) c->listed[k]].nearest;
    vec outward, lever = to_base(p, point_at(c, source));
    int is_abeam = 1;
    for (int i = 0; i < o->corners; ++i)
      is_abeam &= gap + o->radius < 0.9995 * length(minus(lever, corner(o, i)));
    gap_to(o, lever, &outward);
    if (dips || is_abeam) add_row(s, at, gap, lever, outward, source);
  }
}

static void sweep_points(const sweep* s, const cloud* c) {
  const outline* o = s->outline;
  double radius = begin(s), cap = s->summary->cap, least = INFINITY, distance = INFINITY;
  if (radius != radius || !c->extent->points) return;
  if (!c->extent->blocks) divide(c);
  vec start = {c->extent->x, c->extent->y};
  block* best = c->blocks;  /* the last pose's nearest, which bounds the next one's gap */
  for (block* b = c->blocks; cap == INFINITY && b < c->blocks + (long) c->extent->blocks; ++b) {
    vec offset = minus((vec){b->x, b->y}, start);
    if (dot(offset, offset) < distance) distance = dot(offset, offset), best = b;
  }
  radius += cap < INFINITY ? cap : radius + sqrt(distance) + best->spread + o->lever;
  long near = gather(c, 0, c->extent->blocks, start, radius, c->near);

  for (int at = 0, poses = s->query->poses; at < poses;) {
    const pose* first = s->poses + at;
    double spread = 0, wanted = -INFINITY, margin = 0;
    int end = at;
    for (int kept = 0; end < poses && kept < GROUP; ++end) {
      const pose* p = s->poses + end;
      if (!p->kept) continue;
      if (!kept++) first = p;
      vec offset = {p->x - first->x, p->y - first->y};
      spread = fmax(spread, dot(offset, offset));
      wanted = fmax(wanted, p->margin + p->lookahead), margin = fmax(margin, p->margin);
    }
    vec centre = {first->x, first->y};
    double bound = length(minus((vec){best->x, best->y}, centre)) + best->spread + o->lever;
    double limit = fmax(fmin(bound + sqrt(spread), cap + margin), wanted) + sqrt(spread);
    long count = gather(c, c->near, near, centre, limit + o->outer_radius, c->listed);
    for (; at < end; ++at) {
      const pose* p = s->poses + at;
      if (!p->kept) continue;
      double lowest = cap + p->margin, rows = p->margin + p->lookahead;
      if (count) lowest = fmin(block_gap(o, p, c, best, lowest), lowest);
      for (long k = 0; k < count; ++k) {
        block* b = c->blocks + (long) c->listed[k];
        c->gaps[k] = block_gap(o, p, c, b, fmax(lowest, rows));
        if (c->gaps[k] < lowest) lowest = c->gaps[k], best = b;
      }
      s->gaps[at] = lowest - p->margin;
      if (s->gaps[at] < least) least = s->gaps[at], s->summary->nearest = best->nearest;
      if (s->query->most_rows) add_rows(s, c, at, count);
    }
  }
  finish(s);
}
