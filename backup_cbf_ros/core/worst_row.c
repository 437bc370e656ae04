/* The nearest point of the worst row. worst_row.py has the same in NumPy. */

static void onto_worst_row(const qp_rows* t) {
  long count = t->size->rows, m = t->size->inputs, worst = 0;
  double bound = t->bounds[0], tolerance = t->size->tolerance;
  for (long k = 1; k < count; ++k)
    if (t->bounds[k] > bound) bound = t->bounds[k], worst = k;
  int meets = 1;
  for (long j = 0; j < m; ++j) {
    double z = t->z[j] = t->normals[worst * m + j] * bound;
    meets &= t->lower[j] - tolerance <= z && z <= t->upper[j] + tolerance;
  }
  /* The normals have unit length at most, so a row with more room than the step is met. */
  double reach = -1.000001 * fabs(bound);
  for (long k = 0; k < count; ++k) {
    if (t->bounds[k] < reach) continue;
    double spare = -t->bounds[k];
    for (long j = 0; j < m; ++j) spare += t->normals[k * m + j] * t->z[j];
    meets &= spare >= -tolerance;
  }
  t->answer[0] = meets ? worst : -1, t->answer[1] = bound;
}
