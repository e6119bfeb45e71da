import type { Cell, Result } from '../../database/driver.ts';
import type { Pool } from '../../database/pool.ts';
import { splitSql } from '../../database/sql-text.ts';
import { JDBC_TYPES, sqlValue } from '../../database/sql-values.ts';
import { errorText } from '../../diagnostics/error-text.ts';
import { defineMediator } from '../../engine/define.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { reachOutside } from '../../engine/outside.ts';
import type { Scope } from '../../engine/scope.ts';
import { attr, child, type Fields, placeOf } from '../../engine/spec/index.ts';
import { CONTINUE, type Step } from '../../engine/step.ts';
import { Fault } from '../../message/fault.ts';
import { compilePool, connectionShape } from './connection.ts';
import { transactionOf } from './transaction.ts';

const parameterShape = {
  value: attr.text('A fixed value.'),
  expression: attr.expression('A computed value.'),
  type: attr.choice(JDBC_TYPES, 'Its JDBC type. No text is NULL.').required(),
};

const resultShape = {
  name: attr.name('The property to set.').required(),
  column: attr.name("The column's name, or its number from 1.").required(),
};

const statementShape = {
  sql: child.text('The SQL, with a `?` for each parameter.').required(),
  parameters: child.list('parameter', parameterShape, 'Bound to the next `?`.'),
  results: child.list('result', resultShape, 'Sets a property from the first row.'),
};

const shape = {
  connection: child.element(connectionShape, 'Where the statements run.').required(),
  statements: child.list('statement', statementShape, 'They run in order.').required(),
};

export const dblookup = defineMediator({
  element: 'dblookup',
  summary: 'Queries a database, and sets properties from the first row.',
  shape,
  compile: (fields, scope) => compileStatements(fields, { operation: 'query', joinsTransaction: true }, scope),
});

export const dbreport = defineMediator({
  element: 'dbreport',
  summary: 'Changes a database.',
  shape: {
    useTransaction: attr.boolean("Takes part in the message's `<transaction>`, if it has one.").default(false),
    ...shape,
  },
  compile(fields, scope) {
    for (const result of fields.statements.flatMap(({ results }) => results))
      scope.warn('no-effect', '<result> has no effect in <dbreport>', 'Use <dblookup>.', placeOf(result));
    return compileStatements(fields, { operation: 'update', joinsTransaction: fields.useTransaction }, scope);
  },
});

interface Use {
  readonly operation: 'query' | 'update';
  readonly joinsTransaction: boolean;
}

function compileStatements({ connection, statements }: Fields<typeof shape>, use: Use, scope: Scope): Step {
  const pool = compilePool(connection.pool, scope);
  const compiled = statements.map((statement) => compileStatement(statement, pool, use, scope));
  const absence = `There is no datasource "${connection.pool.dsName?.text?.trim()}"`;
  return async (message) => {
    if (!pool) throw new Fault(absence);
    for (const run of compiled) await run(message, pool);
    return CONTINUE;
  };
}

function compileStatement(
  statement: Fields<typeof statementShape>,
  known: Pool | undefined,
  { operation, joinsTransaction }: Use,
  scope: Scope,
): (message: FlowMessage, pool: Pool) => Promise<void> {
  const { sql, parameters } = statement;
  const results = operation === 'query' ? statement.results : [];
  const parts = splitSql(sql, known?.target.dialect ?? 'postgresql');
  if (known && parts.length - 1 !== parameters.length) {
    const text = `the SQL has ${parts.length - 1} "?" and the statement has ${parameters.length} <parameter>`;
    scope.error('conflict', text, 'Give one <parameter> for each "?" that is outside quotes.', placeOf(statement));
  }
  const readers = parameters.map((parameter) => {
    if (parameter.value !== undefined)
      scope.attempt(() => sqlValue(parameter.value, parameter.type), 'invalid-value', placeOf(parameter));
    const text = scope.valueOrExpression(parameter);
    return (message: FlowMessage) => sqlValue(text(message), parameter.type);
  });
  const maxRows = results.length ? 1 : 0;
  return async (message, pool) => {
    const { address } = pool;
    const current = joinsTransaction ? transactionOf(message) : undefined;
    // In a branch that outlives its transaction, a change faults rather than committing by itself.
    const transaction = operation === 'update' || current?.isOpen ? current : undefined;
    try {
      const bound = { parts, values: readers.map((read) => read(message)), maxRows };
      const request = (): { sql: string; values: Cell[] } => ({ sql, values: bound.values.map(({ value }) => value) });
      const result = await reachOutside(message, { address, operation, request }, () =>
        transaction ? transaction.execute(pool, bound) : pool.execute(bound),
      );
      for (const { name, column } of results) {
        const cell = cellOf(result, column);
        if (cell !== null) message.properties.set(name, typeof cell === 'string' ? cell : cell.toString('base64'));
      }
    } catch (error) {
      if (error instanceof Fault) throw error;
      const detail = sql.replace(/\s+/g, ' ');
      throw new Fault(`A statement on ${address} failed: ${errorText(error)}`, { detail, cause: error });
    }
  };
}

function cellOf({ columns, rows: [row] }: Result, column: string): Cell {
  if (!row) return null;
  const named = columns.findIndex((name) => name.toLowerCase() === column.toLowerCase());
  const cell = row[/^\d+$/.test(column) ? Number(column) - 1 : named];
  if (cell === undefined) throw new Error(`its result has no column "${column}", only ${columns.join(', ')}`);
  return cell;
}
