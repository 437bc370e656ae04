/* A footprint against obstacle points. points.py has the same in NumPy, and the reasons. */

enum { BLOCK = 16 };
#define SPARE 0.05
#define CLOSE 0.04

static inline vec point_at(const cloud* c, long i) { return (vec){c->xy[2 * i], c->xy[2 * i + 1]}; }

/* Keep at least the points within `radius`, and never none. Each block gets a disc around it. */
static void cull(const cloud* c, double radius) {
  long count = 0, nearest = 0, total = c->extent->points;
  vec centre = {c->extent->x, c->extent->y};
  double least = INFINITY;
  c->extent->radius = radius += SPARE;
  for (long i = 0; i < total; ++i) {
    vec offset = minus(point_at(c, i), centre);
    double square = dot(offset, offset);
    if (square <= radius * radius) c->index[count++] = i;
    if (square < least) least = square, nearest = i;
  }
  if (!count) c->index[count++] = nearest;
  for (c->extent->kept = count; count % BLOCK; ++count) c->index[count] = c->index[count - 1];
  for (long first = 0; first < count; first += BLOCK) {
    vec middle = point_at(c, c->index[first + BLOCK / 2]);
    double square = 0;
    for (long i = first; i < first + BLOCK; ++i) {
      vec point = point_at(c, c->index[i]), offset = minus(point, middle);
      c->x[i] = point.x, c->y[i] = point.y;
      square = fmax(square, dot(offset, offset));
    }
    c->spread[first / BLOCK] = sqrt(square);
  }
}

/* The square of the distance to the box with these half sizes, with its sign. */
static inline double box_square(vec point, vec half) {
  double x = fabs(point.x) - half.x, y = fabs(point.y) - half.y, worst = x > y ? x : y;
  x += fabs(x), y += fabs(y), worst -= fabs(worst);
  return (x * x + y * y - worst * worst) / 4;
}

/* The least gap of the block from `first`, and its point; infinite if it is surely over `limit`. */
static double block_gap(const outline* o, const pose* p, const cloud* c, long first, double limit,
                        long* nearest) {
  const double *xs = c->x + first, *ys = c->y + first;
  vec middle = {o->middle[0], o->middle[1]}, half = {o->half[0], o->half[1]}, unused;
  double squares[BLOCK], bound = fmax(limit + o->radius, 0) + c->spread[first / BLOCK];
  vec centre = to_base(p, (vec){xs[BLOCK / 2], ys[BLOCK / 2]});
  if (box_square(minus(centre, middle), half) > bound * bound) return INFINITY;
  if (o->is_box)  /* so is a circle's centre; this loop vectorises */
    for (int i = 0; i < BLOCK; ++i)
      squares[i] = box_square(minus(to_base(p, (vec){xs[i], ys[i]}), middle), half);
  else
    for (int i = 0; i < BLOCK; ++i) {
      double distance = gap_to(o, to_base(p, (vec){xs[i], ys[i]}), &unused) + o->radius;
      squares[i] = distance * fabs(distance);
    }
  double least = INFINITY;
  for (int i = 0; i < BLOCK; ++i)
    if (squares[i] < least) least = squares[i], *nearest = first + i;
  return copysign(sqrt(fabs(least)), least) - o->radius;
}

static int is_off_a_side(const outline* o, vec point, double gap) {
  for (int i = 0; i < o->corners; ++i)
    if (gap + o->radius >= 0.9995 * length(minus(point, corner(o, i)))) return 0;
  return 1;
}

static void sweep_points(const sweep* s, const cloud* c) {
  const outline* o = s->outline;
  double radius = begin(s), least = INFINITY;
  if (radius != radius || !c->extent->points) return;
  if (radius > c->extent->radius) cull(c, radius);
  long count = c->extent->kept, nearest = 0, point = 0, last_point = 0;
  for (int at = 0; at < s->query->poses; ++at) {
    const pose* p = s->poses + at;
    if (!p->kept) continue;
    /* The last pose's nearest block is a good first bound. */
    double cap = s->query->cap, wanted = p->margin + p->lookahead;
    double lowest = fmin(block_gap(o, p, c, nearest - nearest % BLOCK, cap, &nearest), cap);
    double before = INFINITY, last = INFINITY;
    for (long first = 0; first < count + BLOCK; first += BLOCK) {
      double gap = INFINITY;
      if (first < count) gap = block_gap(o, p, c, first, fmax(lowest, wanted), &point);
      if (gap < lowest) lowest = gap, nearest = point;
      if (last < wanted && ((last < before && last <= gap) || last < p->margin + CLOSE)) {
        vec outward, lever = to_base(p, (vec){c->x[last_point], c->y[last_point]});
        gap_to(o, lever, &outward);
        int is_abeam = is_off_a_side(o, lever, last);
        if (is_abeam || (last < before && last <= gap))
          add_row(s, at, last, lever, outward, c->index[last_point]);
      }
      before = last, last = gap, last_point = point;
    }
    s->gaps[at] = lowest - p->margin;
    if (s->gaps[at] < least) least = s->gaps[at], s->summary->nearest = c->index[nearest];
  }
  finish(s);
}
