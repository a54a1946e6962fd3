"""Oracle 19's SQL as DuckDB's, refusing what Oracle refuses."""

import re

import oracledb
import sqlglot
from sqlglot import exp

# DuckDB's nullif repeats its argument, which doubles the work at each nested call.
OR_NULL = "CREATE MACRO or_null(x) AS regexp_extract_all(x, '(?s).+')[1]"
# Oracle's functions that sqlglot would translate loosely. An empty result is null.
MACROS = {
    "DBMS_LOB_SUBSTR": "(x, n, start) AS x[start:n]",
    "INSTR": "(x, part) AS instr(x, part)",
    "LTRIM": "(x, chars) AS or_null(ltrim(x, chars))",
    "NUMTODSINTERVAL": "(n, unit) AS CAST(CAST(n AS BIGINT) || ' ' || unit AS INTERVAL)",
    "RAWTOHEX": "(x) AS or_null(hex(x))",
    "REGEXP_LIKE": "(x, pattern, flags) AS regexp_matches(x, pattern, flags)",
    "REGEXP_REPLACE": "(x, p) AS or_null(regexp_replace(x, p, '', 'g')), "
    "(x, p, new) AS or_null(regexp_replace(x, p, coalesce(new, ''), 'g'))",
    "REGEXP_SUBSTR": "(x, p) AS or_null(regexp_extract(x, p)), "
    "(x, p, start, nth, flags, part) AS or_null(regexp_extract(x, p, part))",
    "REPLACE": "(x, old) AS or_null(replace(x, old, '')), "
    "(x, old, new) AS or_null(replace(x, old, coalesce(new, '')))",
    "RTRIM": "(x) AS or_null(rtrim(x, ' ')), (x, chars) AS or_null(rtrim(x, chars))",
    "SUBSTR": "(x, a) AS or_null(substr(x, a)), (x, a, n) AS or_null(substr(x, a, n))",
    "SYS_CONTEXT": "(space, name) AS 'SCOTT'",
    "SYS_EXTRACT_UTC": "(x) AS make_timestamp(epoch_us(x))",
    "TO_BINARY_DOUBLE": "(x) AS CAST(x AS DOUBLE)",
    "TO_CHAR": "(x) AS CASE WHEN strlen(x) > 4000 THEN error('ORA-22835') ELSE x END, "
    "(x, format) AS regexp_replace(CAST(x AS VARCHAR), '[.]0*$', '')",
    "TO_DATE": "(x, format) AS strptime(x, '%Y-%m-%d')",
    "TO_NUMBER": "(x) AS CAST(x AS DECIMAL(38, 10))",
    "TO_TIMESTAMP": "(x, format) AS CASE WHEN regexp_matches(x, '[^-0-9 :.]') "
    "THEN error('ORA-01858: a non-numeric character') ELSE CAST(x AS TIMESTAMP) END",
    "TRANSLATE": "(x, old, new) AS or_null(translate(x, old, new))",
    "TRUNC": "(x) AS trunc(x), (x, unit) AS date_trunc(CASE unit WHEN 'DD' THEN 'day' "
    "WHEN 'IW' THEN 'week' WHEN 'DAY' THEN 'week' WHEN 'Q' THEN 'quarter' WHEN 'HH24' THEN 'hour' "
    "WHEN 'MI' THEN 'minute' ELSE unit END, CAST(x AS TIMESTAMP))",
    "WIDTH_BUCKET": "(x, low, high, n) AS CASE WHEN x < low THEN 0 WHEN x >= high THEN n + 1 "
    "ELSE CAST(floor((x - low) / (high - low) * n) AS BIGINT) + 1 END",
}
# Oracle's functions and keywords that DuckDB runs as sqlglot translates them.
_ALIKE = """ABS AVG CAST CEIL COALESCE CORR COUNT COVAR_POP COVAR_SAMP CUME_DIST DENSE_RANK EXP
    EXTRACT FLOOR GREATEST LAG LEAD LEAST LENGTH LN LOWER LPAD MAX MEDIAN MIN MOD NTILE NULLIF NVL
    PERCENTILE_CONT PERCENTILE_DISC POWER RANK REGR_INTERCEPT REGR_SLOPE ROUND ROW_NUMBER RPAD SIGN
    SQRT STDDEV STDDEV_POP STDDEV_SAMP SUM UPPER VAR_POP VAR_SAMP VARIANCE GROUPING SETS SEED
    COS SIN"""
_NOT_ORACLE = {"LIMIT", "TRUE", "FALSE", "ILIKE", "DCOLON", "QUALIFY", "FILTER", "MOD", "COLLATE"}
_TYPES = r"NUMBER|BINARY_DOUBLE|DATE|TIMESTAMP|VARCHAR2|INT|INTEGER|FLOAT"
_FIELDS = ("YEAR", "MONTH", "DAY", "HOUR", "MINUTE", "SECOND")
_TAKES_LOBS = ("ORA_SUBSTR", "ORA_INSTR", "ORA_TO_CHAR", "ORA_DBMS_LOB_SUBSTR")


def refuse(code, why):
    raise oracledb.DatabaseError(f"ORA-{code:05}: {why}")


def encoded(name):
    """A name for DuckDB, which ignores letter case where Oracle does not."""
    return re.sub("[a-z^]", r"^\g<0>", name)


def decoded(name):
    return re.sub(r"\^(.)", r"\1", name)


def translated(sql, lobs):
    """A query for DuckDB, and the names that it binds. `lobs` names the LOB columns."""
    try:
        tree = sqlglot.parse_one(_marked(sql), "oracle")
    except sqlglot.errors.SqlglotError as error:
        refuse(933, f"SQL command not properly ended: {error}")
    if not isinstance(tree, exp.Query) or tree.find(exp.DML, exp.Lock):
        refuse(1456, "may not perform insert/delete/update operation in a READ ONLY transaction")
    for name in tree.find_all(exp.Identifier):
        name.set("this", encoded(name.name if name.quoted else name.name.upper()))
        name.set("quoted", True)
    _check_lobs(tree, {encoded(name) for name in lobs})
    nodes = list(tree.walk())
    for node in nodes:
        _check(node)
    binds = {node.name for node in nodes if isinstance(node, exp.Placeholder)}
    for node in reversed(nodes):
        parent, key, index = node.parent, node.arg_key, node.index
        if (other := _for_duckdb(node)) is not None:
            parent.set(key, other, index)
    return tree.sql("duckdb", copy=False), binds


def _marked(sql):
    """`sql` with our macros' names for Oracle's, after the checks that a parse would hide."""
    sql = sql.replace("DBMS_LOB.SUBSTR(", "DBMS_LOB_SUBSTR(")
    tokens = sqlglot.tokenize(sql, "oracle")
    pieces, done, clauses = [], 0, [""]
    for before, token, after in zip([None, *tokens], tokens, [*tokens[1:], None], strict=False):
        kind, word = token.token_type.name, token.text.upper()
        if kind in _NOT_ORACLE or kind == "SEMICOLON":
            refuse(933, f"SQL command not properly ended at {word}")
        if kind == "L_PAREN":
            clauses.append("CAST" if before and before.text.upper() == "CAST" else "")
        elif kind == "R_PAREN":
            clauses.pop()
        elif kind in ("SELECT", "FROM", "WHERE"):
            clauses[-1] = kind
        elif kind == "ALIAS" and clauses[-1] == "FROM":
            refuse(933, "SQL command not properly ended: AS before a table alias")
        elif kind == "ALIAS" and clauses[-1] == "CAST" and not re.fullmatch(_TYPES, after.text):
            refuse(902, f"invalid datatype {after.text}")
        elif after and after.text == "(" and kind not in ("STRING", "IDENTIFIER"):
            is_name = before and before.text.upper() in ("WITH", ",", "WITHIN", "AS", "SAMPLE")
            if word in MACROS:
                pieces += [sql[done : token.start], "ORA_"]
                done = token.start
            elif kind == "VAR" and word not in _ALIKE.split() and not is_name:
                refuse(904, f'"{word}": invalid identifier')
    return "".join(pieces) + sql[done:]


def _is_condition(node):
    node = node.unnest()
    regex = isinstance(node, exp.Anonymous) and node.name == "ORA_REGEXP_LIKE"
    return regex or isinstance(node, exp.Predicate | exp.Connector | exp.Not)


def _check(node):
    if _is_condition(node) and not isinstance(node, exp.Subquery):
        holders = exp.Where | exp.Having | exp.Join | exp.Connector | exp.Not | exp.Paren
        is_test = isinstance(node.parent, exp.If) and node.arg_key == "this"
        if not (is_test or isinstance(node.parent, holders)):
            refuse(923, "a condition is not a value")
    match node:
        case exp.Select() if len(node.expressions) > 1000:
            refuse(1792, "maximum number of columns in a table or view is 1000")
        case exp.Select() if not node.args.get("from_", node.args.get("from")):
            refuse(923, "FROM keyword not found where expected")
        case exp.Subquery(this=exp.Select(named_selects=names)) if len(set(names)) < len(names):
            if isinstance(node.parent, exp.From) and node.parent_select.is_star:
                refuse(918, "column ambiguously defined")
        case exp.Where() | exp.Not() if not _is_condition(node.this):
            refuse(920, "invalid relational operator")
        case exp.In() if len(node.expressions) > 1000:
            refuse(1795, "maximum number of expressions in a list is 1000")
        case exp.With() if node.find_ancestor(exp.With):
            refuse(32034, "unsupported use of WITH clause")
        case exp.Group():
            aliases = {column.alias for column in node.parent.expressions}
            inner = {a.alias for a in node.parent.find(exp.From).find_all(exp.Alias)}
            for key in node.expressions:
                if key.is_int or (isinstance(key, exp.Column) and key.name in aliases - inner):
                    refuse(979, "not a GROUP BY expression")
        case exp.Window(this=exp.RowNumber() | exp.Rank()) if not node.args.get("order"):
            refuse(30485, "missing ORDER BY expression in the window specification")
        case exp.Extract() if node.name.upper() not in _FIELDS:
            refuse(907, "missing right parenthesis")
        case exp.Literal() if node.is_number and abs(float(node.name)) >= 1e126:
            refuse(1426, "numeric overflow")
        case exp.Literal() if len(node.name.encode()) > 4000:
            refuse(1704, "string literal too long")
        case exp.Anonymous() if node.name.startswith("ORA_REGEXP"):
            pattern = node.expressions[1].name
            if len(pattern.encode()) > 512:
                refuse(12733, "regular expression too long")
            if "(?" in pattern:
                refuse(12728, "invalid regular expression")


def _check_lobs(tree, lobs):
    """Follow the LOB columns out through the subqueries; they may only be fetched or cut."""
    for cte in tree.find_all(exp.CTE):
        lobs |= {f"C{place}" for place in _lob_places(cte, lobs)}
    seen = {}
    for select in reversed(list(tree.find_all(exp.Select))):
        inner = select.find(exp.From) and select.find(exp.From).this.this
        visible, seen[id(select)] = seen.get(id(inner), lobs), set()
        for column in select.find_all(exp.Column) if visible else ():
            if column.name not in visible or column.parent_select is not select:
                continue
            user = column.parent
            while isinstance(user, exp.Paren | exp.If | exp.Case):
                user = user.parent
            if isinstance(user, exp.Alias | exp.Select) and not select.args.get("distinct"):
                seen[id(select)].add(user.alias or column.name)
            elif not isinstance(user, exp.Is | exp.Length) and user.name not in _TAKES_LOBS:
                refuse(932, "inconsistent datatypes: expected - got CLOB")


def _lob_places(cte, lobs):
    return [name[1:] for name in lobs if name.startswith("#") and cte.this.find(exp.Star)]


def _for_duckdb(node):
    match node:
        case exp.Literal() if node.is_string and not node.name:
            return exp.Null()
        case exp.Column() if node.name == "ROWNUM":
            return exp.Window(this=exp.RowNumber())
        case exp.Select():
            node.set("hint", None)
        case exp.DPipe():  # Null counts as empty.
            parts = [node.this, node.expression]
            joined = exp.Anonymous(this="concat", expressions=parts)
            return exp.Nullif(this=joined, expression=exp.Literal.string(""))
        case exp.Extract() if node.name.upper() == "SECOND":  # With its fraction.
            micro = exp.Extract(this=exp.var("MICROSECOND"), expression=node.expression)
            return exp.paren(micro / 1e6)
        case exp.Cast() if node.to.sql("oracle") == "BINARY_DOUBLE":
            node.set("to", exp.DataType.build("double"))
        case exp.Cast() if node.to.is_type("date"):  # It keeps the time.
            node.set("to", exp.DataType.build("timestamp_s", dialect="duckdb"))
        case exp.StrToTime() if node.this.is_string:  # A TIMESTAMP literal needs no fraction.
            return exp.cast(node.this, "timestamp")
        case exp.TableSample():
            node.set("percent", node.args.get("percent") or node.args.get("size"))
            node.set("size", None)
            node.set("method", exp.var("BERNOULLI"))
    return None
