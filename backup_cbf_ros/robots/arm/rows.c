/* The QP's rows for an arm. rows.py explains them, and does the same in NumPy. */

enum { MOST_JOINTS = 16 };

/* normal . u >= bound, as a row on z with a unit normal. */
static void put_row(const qp* q, const double* normal, double bound, double source) {
  int m = q->tuning->joints, row = q->made->count;
  double square = 0, *unit_normal = q->normals + row * m;
  if (row >= q->tuning->most_rows) return;
  for (int i = 0; i < m; ++i) {
    unit_normal[i] = normal[i] * q->unit[i];
    square += unit_normal[i] * unit_normal[i], bound -= normal[i] * q->legacy[i];
  }
  double inverse = 1 / (sqrt(square) + 1e-100);
  for (int i = 0; i < m; ++i) unit_normal[i] *= inverse;
  q->bounds[row] = bound * inverse, q->sources[row] = source;
  q->made->spare = fmin(q->made->spare, -q->bounds[row]), q->made->count += 1;
}

static void put_gap(const qp* q, const hit* h, const double* slopes) {
  const weights* w = q->tuning;
  int m = w->joints;
  double time = *q->time, period = w->period, lead = period + time / 2;
  double decay = fmin(*q->alpha * period, 0.5), level = fmin(h->least + w->roughness, *q->cushion);
  double normal[MOST_JOINTS], along = 0, authority = 0;
  for (int i = 0; i < m; ++i) {
    normal[i] = lead * h->share * slopes[i];
    along += normal[i] * q->policy[i], authority += fabs(normal[i]) * q->steps[i];
  }
  double cost = fmin(along / lead, 0) / 2;
  double sliding = fmin(w->outward * period / lead * h->share * h->way, w->effort * authority);
  double regained = fmin(decay * (*q->cushion - level), sliding - w->harder * period * cost);
  double bound = regained - decay * fmax(h->gap - level, 0);
  if (!(2 * (1.1 * period * cost - authority) < bound)) return;
  bound += along - 1e-14;
  if (time <= period) put_row(q, normal, bound, h->pair);
  for (int j = 0; j < m && time > period; ++j) {
    double per_speed = copysign(period / w->braking / q->steps[j], q->last[j]), plain = normal[j];
    if (per_speed * q->last[j] <= time - 1.3 * period) continue;
    normal[j] += cost * per_speed;
    put_row(q, normal, bound + cost * time, h->pair);
    normal[j] = plain;
  }
}

static void arm_rows(const line* on, const qp* q) {
  int m = q->tuning->joints;
  double axis[MOST_JOINTS] = {0};
  q->made->count = 0, q->made->spare = INFINITY;
  for (int k = 0; k < 2 * m; axis[k++ % m] = 0) {
    axis[k % m] = k < m ? 1 : -1;
    put_row(q, axis, axis[k % m] * q->last[k % m] - q->steps[k % m], -1);
  }
  for (int i = 0; i < on->found->hits; ++i) put_gap(q, on->hits + i, on->slopes + i * m);
  for (int k = 0; k < 2 * m; axis[k++ % m] = 0) {
    axis[k % m] = k < m ? 1 : -1;
    hit limit = {.gap = q->rooms[k], .least = q->rooms[k], .share = 1, .pair = k - 2 * m - 1};
    put_gap(q, &limit, axis);
  }
}
