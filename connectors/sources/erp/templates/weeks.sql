SELECT concat(extract(isoyear FROM monday), '-W', lpad(extract(week FROM monday)::text, 2, '0')) AS period,
    monday AS start, monday + 6 AS "end"
FROM (SELECT date_trunc('week', CURRENT_DATE)::date + 7 * n::int AS monday FROM generate_series(-1, 6) AS series(n)) weeks
ORDER BY monday
