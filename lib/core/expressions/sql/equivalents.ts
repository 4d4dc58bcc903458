/** What would work in place of another dialect's function, where the nearest name would do something else. */
export const EQUIVALENTS: ReadonlyMap<string, string> = new Map(
  Object.entries({
    'median approx_median': 'use approx_percentile(x, 0.5)',
    'percentile percentile_cont percentile_disc percentile_approx quantile quantile_cont quantile_disc approx_quantile':
      'use approx_percentile, as in approx_percentile(x, 0.95)',
    'mean average': 'use avg(x)',
    'std stdev': 'use stddev_samp(x) or stddev_pop(x)',
    mode: 'group by the value, and rank the groups by count(*)',
    'count_if countif': 'use count(*) FILTER (WHERE …)',
    count_distinct: 'use count(DISTINCT x)',
    approx_distinct: 'use approx_count_distinct(x)',
    'first any_value': 'use first_value(x)',
    last: 'use last_value(x)',
    'arg_max argmax': 'use max_by(value, x)',
    'arg_min argmin': 'use min_by(value, x)',
    'len size': 'use char_length(text) or cardinality(array)',
    'collect listagg array_agg json_arrayagg json_objectagg':
      'no aggregate gathers values; group by the value, or use count(DISTINCT x)',
    typeof: 'it says whether a type can be null, which is not tracked here',
    'parse_json try_parse_json': 'there is no VARIANT type; use JSON_VALUE or JSON_QUERY on the text',
    current_database: 'there are no databases',
    'date_trunc trunc': 'use FLOOR(time TO DAY) for a time, or truncate(x, places) for a number',
  }).flatMap(([names, advice]) => names.split(' ').map((name) => [name, advice])),
);
