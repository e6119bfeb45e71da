import { FORMAT_VERSION } from './store.ts';

/** The moment that lies `parameter` milliseconds ahead on the server's clock. */
export const fromNow = (parameter: string): string => `clock_timestamp() + ${parameter}::float8 * interval '1 ms'`;

/** Creates what is missing, in one transaction. Tables that a crash may empty are unlogged, which spares a sync. */
export function createSchema(schema: string): string {
  return `
    SELECT pg_advisory_xact_lock(hashtext('${schema}'));
    DO $create$ BEGIN
      IF to_regclass('${schema}.format') IS NOT NULL THEN RETURN; END IF;
      IF to_regnamespace('${schema}') IS NULL THEN CREATE SCHEMA ${schema}; END IF;
      CREATE TABLE ${schema}.format AS SELECT ${FORMAT_VERSION} AS version;
      CREATE UNLOGGED TABLE ${schema}.windows (key text PRIMARY KEY, count bigint NOT NULL, expires timestamptz NOT NULL);
      CREATE TABLE ${schema}.marks (key text PRIMARY KEY, expires timestamptz NOT NULL);
      CREATE TABLE ${schema}.claims (key text, holder text, expires timestamptz NOT NULL, PRIMARY KEY (key, holder));
      CREATE UNLOGGED TABLE ${schema}.cached (
        name text, key text, value bytea NOT NULL, expires timestamptz NOT NULL, PRIMARY KEY (name, key));
      CREATE INDEX ON ${schema}.cached (name, expires);
      CREATE TABLE ${schema}.durable_values (
        name text, key text, full_key bytea NOT NULL, value bytea NOT NULL, PRIMARY KEY (name, key));
      CREATE TABLE ${schema}.queues (queue text PRIMARY KEY, last_id bigint NOT NULL);
      CREATE TABLE ${schema}.items (queue text, id bigint, value bytea NOT NULL, PRIMARY KEY (queue, id));
      CREATE FUNCTION ${schema}.take(wanted text, taker text, most bigint, lifetime float8) RETURNS boolean AS $take$
        BEGIN
          PERFORM pg_advisory_xact_lock(hashtextextended(wanted, 0));
          -- A lease must survive a crash of the server. One throttle slot of many need not wait for the disk.
          IF most > 1 THEN SET LOCAL synchronous_commit = off; END IF;
          DELETE FROM ${schema}.claims WHERE key = wanted AND expires <= clock_timestamp();
          IF (SELECT count(*) FROM ${schema}.claims WHERE key = wanted) >= most THEN RETURN false; END IF;
          INSERT INTO ${schema}.claims VALUES (wanted, taker, ${fromNow('lifetime')});
          RETURN true;
        END $take$ LANGUAGE plpgsql;
    END $create$`;
}
