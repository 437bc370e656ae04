/* Gaps in the airspace. geometry.py has the same in NumPy, and the reasons. */

enum { KEEP_IN, KEEP_OUT, FLOOR, CEILING, OBSTACLE, KINDS, SURFACES = 3, TANGENTS = 4 };
#define SURFACE 0.15
#define SPACING 0.15
#define SHORTEST 0.01
#define PLENTY 2.0

static inline double apart(const double* a, const double* b) {
  double x = a[0] - b[0], y = a[1] - b[1], z = a[2] - b[2];
  return sqrt(x * x + y * y + z * z);
}

static inline double square_to(const spot* p, const double* at) {
  double x = at[0] - p->x, y = at[1] - p->y, z = (at[2] - p->z) * p->has_height;
  return x * x + y * y + z * z;
}

/* The share along an edge of the point nearest to `at`, unclipped, and the `way` from there. */
static inline double project(const edge* e, const double* at, double* way) {
  double sx = e->x1 - e->x0, sy = e->y1 - e->y0, x = at[0] - e->x0, y = at[1] - e->y0;
  double along = (x * sx + y * sy) / (sx * sx + sy * sy + 1e-300);
  double share = along < 0 ? 0 : along > 1 ? 1 : along;
  way[0] = x - share * sx, way[1] = y - share * sy;
  return along;
}

/* The distance to a zone's outline, negative on its wrong side, and its `nearest` edge. */
static double to_outline(const space* s, const zone* area, const double* at, long* nearest) {
  double least = INFINITY, way[2];
  int inside = 0;
  for (long i = area->first, last = area->last; i < last; ++i) {
    const edge* e = s->edges + i;
    project(e, at, way);
    double square = way[0] * way[0] + way[1] * way[1];
    if (square < least) least = square, *nearest = i;
    double turn = (e->x1 - e->x0) * (at[1] - e->y0) - (e->y1 - e->y0) * (at[0] - e->x0);
    int above = e->y1 > at[1];
    inside ^= (e->y0 > at[1]) != above && (turn > 0) == above;
  }
  return copysign(sqrt(least), inside == (area->keep_in != 0) ? 1 : -1);
}

/* Start the summary, and give the box around the course; 0 if that is not finite. */
static int enclose(const course* c, double* low, double* high) {
  long rows = c->layout->runs * c->layout->length, width = c->layout->width;
  int finite = 1;
  for (int j = 0; j < 3; ++j) {
    low[j] = high[j] = c->rows[j];
    for (const double* x = c->rows + j; x < c->rows + rows * width; x += width) {
      finite &= fabs(*x) < 1e12;
      low[j] = *x < low[j] ? *x : low[j], high[j] = *x > high[j] ? *x : high[j];
    }
  }
  for (int k = 0; k < KINDS; ++k)
    c->found->least[k] = c->found->between[k] = c->found->last[k] = finite ? INFINITY : NAN;
  c->found->contacts = 0;
  return finite;
}

/* Copy the points within `radius` of the box to `near`. */
static long gather_near(const space* s, const double* low, const double* high, double radius) {
  long kept = 0;
  for (const spot* p = s->points; p < s->points + (long) s->bounds->points; ++p) {
    double nearest[3] = {p->x, p->y, p->z};
    for (int j = 0; j < 3; ++j)
      nearest[j] = nearest[j] < low[j] ? low[j] : nearest[j] > high[j] ? high[j] : nearest[j];
    s->near[kept] = *p;
    kept += square_to(p, nearest) <= radius * radius;
  }
  return kept;
}

static double nearest_range(const spot* points, long count, const double* at) {
  double least = INFINITY;
  for (const spot* p = points; p < points + count; ++p) {
    double square = square_to(p, at);
    least = square < least ? square : least;
  }
  return sqrt(least);
}

static void note(const course* c, const double* row, double reach, double gap, int kind,
                 long index, double x, double y, double z) {
  long k = c->found->contacts, states = c->layout->states;
  if (gap < c->found->least[kind]) c->found->least[kind] = gap;
  if (!(gap < reach && k < c->layout->room)) return;
  c->contacts[k] = (contact){kind, index, {x, y, z}, {0}};
  double level = x * c->layout->give[0] + y * c->layout->give[1], upright = z * c->layout->give[2];
  c->values[k] = gap + level * level + upright * upright, c->found->contacts = k + 1;
  c->is_last[k] = ((row - c->rows) / (long) c->layout->width + 1) % (long) c->layout->length == 0;
  for (int j = 0; j < TANGENTS; ++j) {
    const double* tangent = row + (1 + j) * states;
    c->slopes[TANGENTS * k + j] = x * tangent[0] + y * tangent[1] + z * tangent[2];
  }
}

static void zone_contacts(const course* c, const space* s, const double* at, double reach) {
  const bounds* b = s->bounds;
  note(c, at, reach, at[2] - b->floor - b->margin, FLOOR, 0, 0, 0, 1);
  note(c, at, reach, b->ceiling - at[2] - b->margin, CEILING, 0, 0, 0, -1);
  for (const zone* area = s->zones; area < s->zones + (long) b->zones; ++area) {
    long first = area->first, last = area->last, nearest = first;
    double distance = to_outline(s, area, at, &nearest), sign = copysign(1, distance);
    double size = area->radius + b->margin, way[2], unused[2];
    int is_single = sign < 0 || distance - size >= reach;
    for (long i = is_single ? nearest : first; i < (is_single ? nearest + 1 : last); ++i) {
      double along = project(s->edges + i, at, way);
      const edge* next = s->edges + (i + 1 < last ? i + 1 : first);
      if (!is_single && (along < 0 || (along >= 1 && project(next, at, unused) >= 0))) continue;
      double length = sqrt(way[0] * way[0] + way[1] * way[1]), unit = sign / (length + 1e-300);
      note(c, at, reach, sign * length - size, area->keep_in ? KEEP_IN : KEEP_OUT, i,
           way[0] * unit, way[1] * unit, 0);
    }
  }
}

static inline double height_over(const spot* p, const double* at, const double* n) {
  return (at[0] - p->x) * n[0] + (at[1] - p->y) * n[1] + (at[2] - p->z) * p->has_height * n[2];
}

static void point_contacts(const course* c, const space* s, long near, const double* at,
                           double reach) {
  double size = s->bounds->margin + s->bounds->radius, least = INFINITY;
  double wanted = (reach + size + SURFACE) * (reach + size + SURFACE);
  long count = 0, best = 0;
  for (long i = 0; i < near; ++i) {
    double square = square_to(s->near + i, at);
    if (square < least) least = square, best = i;
    s->listed[count] = i, count += square < wanted;
  }
  for (int surface = 0; surface < SURFACES && least < INFINITY; ++surface) {
    double range = sqrt(least), n[3] = {0}, within = (range + SURFACE) * (range + SURFACE);
    for (long k = 0; k < count; ++k) {
      const spot* p = s->near + (long) s->listed[k];
      double square = square_to(p, at);
      if (square >= within) continue;
      double weight = (range + SURFACE) / (sqrt(square) + 1e-300) - 1;
      n[0] += weight * (at[0] - p->x), n[1] += weight * (at[1] - p->y);
      n[2] += weight * (at[2] - p->z) * p->has_height;
    }
    double unit = 1 / (sqrt(n[0] * n[0] + n[1] * n[1] + n[2] * n[2]) + 1e-300);
    for (int j = 0; j < 3; ++j) n[j] *= unit;
    const spot* nearest = s->near + best;
    long k = c->found->contacts, kept = 0;
    note(c, at, reach, range - size, OBSTACLE, 0, n[0], n[1], n[2]);
    if (k == c->found->contacts) return;
    c->contacts[k].place[0] = nearest->x, c->contacts[k].place[1] = nearest->y;
    double plane = height_over(nearest, at, n) - SURFACE;
    for (k = 0, least = INFINITY; k < count; ++k) {
      long i = s->listed[k];
      if (height_over(s->near + i, at, n) > plane) continue;
      double square = square_to(s->near + i, at);
      if (square < least) least = square, best = i;
      s->listed[kept++] = i;
    }
    count = kept;
  }
}

static double reach_at(const layout* l, const double* row) {
  double largest = 0;
  for (int j = 1; j <= TANGENTS; ++j)
    for (int i = 0; i < 3; ++i) largest = fmax(largest, fabs(row[j * (long) l->states + i]));
  return l->reach + l->lead * largest;
}

static void find_contacts(const course* c, const space* s) {
  const layout* l = c->layout;
  long length = l->length, width = l->width, rows = l->runs * length, near = 0;
  double low[3], high[3], radius = 0;
  if (!enclose(c, low, high)) return;
  if (s->bounds->points) {
    for (long i = 0; i < rows; ++i) radius = fmax(radius, reach_at(l, c->rows + i * width));
    radius += s->bounds->margin + s->bounds->radius + SURFACE;
    radius = fmax(radius, 1.000001 * nearest_range(s->points, s->bounds->points, c->rows));
    near = gather_near(s, low, high, radius);
  }
  const double* measured = c->rows;
  for (long i = 0; i < rows; ++i) {
    const double* at = c->rows + i * width;
    double reach = reach_at(l, at);
    zone_contacts(c, s, at, reach);
    if (near && (i % length == 0 || i % length == length - 1 || apart(at, measured) >= SPACING))
      point_contacts(c, s, near, measured = at, reach);
  }
}

/* The gap of each kind, and the least of their sizes. */
static double measure(const course* c, const space* s, long near, const double* at, double* gaps) {
  const bounds* b = s->bounds;
  double smallest = PLENTY;
  long unused;
  gaps[KEEP_IN] = gaps[KEEP_OUT] = INFINITY;
  gaps[FLOOR] = at[2] - b->floor, gaps[CEILING] = b->ceiling - at[2];
  gaps[OBSTACLE] = nearest_range(s->near, near, at) - b->radius;
  for (const zone* area = s->zones; area < s->zones + (long) b->zones; ++area) {
    double* gap = gaps + (area->keep_in ? KEEP_IN : KEEP_OUT);
    *gap = fmin(*gap, to_outline(s, area, at, &unused) - area->radius);
  }
  for (int k = 0; k < KINDS; ++k) {
    gaps[k] = fmin(gaps[k] - b->margin, PLENTY), smallest = fmin(smallest, fabs(gaps[k]));
    c->found->least[k] = fmin(c->found->least[k], gaps[k]);
  }
  return smallest;
}

static void walk(const course* c, const space* s) {
  long length = c->layout->length, width = c->layout->width;
  double low[3], high[3];
  if (!enclose(c, low, high)) return;
  long near = gather_near(s, low, high, PLENTY + s->bounds->margin + s->bounds->radius);
  for (long run = 0; run < c->layout->runs; ++run) {
    const double *row = c->rows + run * length * width, *end = row + (length - 1) * width;
    double total = 0, sag = 0, gaps[KINDS], before[KINDS], *between = c->found->between;
    for (const double* each = row; each < end; each += width) {
      total += apart(each, each + width);
      sag = fmax(sag, apart(each + 3, each + 3 + width) * c->layout->step / 4);
    }
    double smallest = measure(c, s, near, row, gaps), passed = 0, chord = apart(row, row + width);
    for (int k = 0; k < KINDS; ++k) between[k] = fmin(between[k], gaps[k] - sag);
    for (double way = 0; way < total;) {
      double step = fmin(fmax(smallest, fmax(SHORTEST, total / 5000)), total - way), at[3];
      way = step == total - way ? total : way + step;
      while (passed + chord < way && row + width < end)
        passed += chord, row += width, chord = apart(row, row + width);
      double share = fmin((way - passed) / (chord + 1e-300), 1);
      for (int j = 0; j < 3; ++j) at[j] = row[j] + share * (row[width + j] - row[j]);
      for (int k = 0; k < KINDS; ++k) before[k] = gaps[k];
      smallest = measure(c, s, near, at, gaps);
      for (int k = 0; k < KINDS; ++k)
        between[k] = fmin(between[k], (before[k] + gaps[k] - step) / 2 - sag);
    }
    for (int k = 0; k < KINDS; ++k) c->found->last[k] = fmin(c->found->last[k], gaps[k]);
  }
}
