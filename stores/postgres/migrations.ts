// Append to this list, and never change an entry. An instance of the release before must still work on the result.
import { PRECEDENCE_MS, REMEMBERED_MS } from '../../src/kit/index.js'

/** Writes go one at a time. They would anyway, since every packet changes the one position of its asset. */
export const takeLock = (schema: string): string => `pg_advisory_xact_lock(hashtextextended('switchyard ${schema}', 0))`

const initial = (s: string): string => `
-- As bytes, so that they sort as the other stores' keys do, and may hold any character.
CREATE TABLE ${s}.entries (key bytea PRIMARY KEY, value bytea NOT NULL) WITH (fillfactor = 80);
CREATE TABLE ${s}.changes (key bytea PRIMARY KEY, version bigint NOT NULL)
  WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 1000);
CREATE INDEX ON ${s}.changes (version);
CREATE TABLE ${s}.holds (
  key text, instance text, incoming numeric NOT NULL, outgoing numeric NOT NULL, until timestamptz NOT NULL,
  PRIMARY KEY (key, instance)
) WITH (fillfactor = 50);
CREATE TABLE ${s}.instances (
  id text PRIMARY KEY, note text NOT NULL, until timestamptz NOT NULL,
  sequence bigint NOT NULL, is_applied boolean NOT NULL, granted text NOT NULL, has_forgotten boolean NOT NULL,
  precedes_until timestamptz, may_be_alive boolean NOT NULL DEFAULT true
) WITH (fillfactor = 50);
-- Spares each round the rows of the dead. An index on "until" would have to be rewritten by each round.
CREATE INDEX ON ${s}.instances (id) WHERE may_be_alive;
CREATE TABLE ${s}.clock (version bigint NOT NULL);
INSERT INTO ${s}.clock VALUES (0);

CREATE FUNCTION ${s}.begin_write() RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  IF current_setting('transaction_isolation') <> 'read committed' THEN
    RAISE 'default_transaction_isolation must be "read committed" for this user';
  END IF;
  IF current_setting('synchronous_commit') = 'off' THEN PERFORM set_config('synchronous_commit', 'on', true); END IF;
  PERFORM ${takeLock(s)};
END $$;

CREATE FUNCTION ${s}.conflicts(keys bytea[], wanted bytea[]) RETURNS jsonb LANGUAGE plpgsql AS $$
BEGIN
  RETURN (
    SELECT coalesce(jsonb_agg(jsonb_build_array(encode(key, 'hex'), encode(present, 'hex'))), '[]')
    FROM (SELECT x.key, x.value, (SELECT value FROM ${s}.entries e WHERE e.key = x.key) AS present
          FROM unnest(keys, wanted) x (key, value)) compared
    WHERE present IS DISTINCT FROM value);
END $$;

CREATE FUNCTION ${s}.write(keys bytea[], written bytea[]) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  DELETE FROM ${s}.entries WHERE key = ANY (ARRAY(SELECT key FROM unnest(keys, written) x (key, value) WHERE value IS NULL));
  INSERT INTO ${s}.entries SELECT * FROM unnest(keys, written) x (key, value) WHERE value IS NOT NULL
    ON CONFLICT (key) DO UPDATE SET value = excluded.value;
END $$;

CREATE FUNCTION ${s}.batch(expected_keys bytea[], expected_values bytea[], keys bytea[], written bytea[])
RETURNS boolean LANGUAGE plpgsql SET enable_seqscan = off SET jit = off AS $$
BEGIN
  PERFORM ${s}.begin_write();
  IF ${s}.conflicts(expected_keys, expected_values) <> '[]' THEN RETURN false; END IF;
  PERFORM ${s}.write(keys, written);
  RETURN true;
END $$;

CREATE FUNCTION ${s}.add(item jsonb) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  place bytea := convert_to(item->>'key', 'UTF8');
  figures jsonb;
  field text;
  change text;
  total numeric;
BEGIN
  SELECT convert_from(value, 'UTF8')::jsonb INTO figures FROM ${s}.entries WHERE key = place;
  figures := coalesce(figures, (item->>'initial')::jsonb);
  FOR field, change IN SELECT * FROM jsonb_each_text(item->'add') LOOP
    total := (figures->>field)::numeric + change::numeric;
    figures := figures || jsonb_build_object(field,
      CASE jsonb_typeof(figures->field) WHEN 'number' THEN to_jsonb(total) ELSE to_jsonb(total::text) END);
  END LOOP;
  INSERT INTO ${s}.entries VALUES (place, convert_to(figures::text, 'UTF8'))
    ON CONFLICT (key) DO UPDATE SET value = excluded.value;
END $$;

CREATE FUNCTION ${s}.hold(item jsonb, me text, moment timestamptz, drops_lapsed boolean) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  account text := item->>'key';
  held numeric[] := ARRAY[item->'incoming'->>'held', item->'outgoing'->>'held'];
  wanted jsonb[] := ARRAY[item->'incoming'->'wanted', item->'outgoing'->'wanted'];
  room numeric[];
  figures jsonb;
  verdicts text := '';
  amount numeric;
BEGIN
  IF wanted[1] <> '[]' OR wanted[2] <> '[]' THEN
    IF drops_lapsed THEN DELETE FROM ${s}.holds WHERE key = account AND until < moment; END IF;
    SELECT convert_from(value, 'UTF8')::jsonb INTO figures FROM ${s}.entries WHERE key = convert_to(account, 'UTF8');
    SELECT ARRAY[
      (item->'incoming'->>'limit')::numeric - (figures->>'balance')::numeric
        - (figures->>'pendingSettlement')::numeric - coalesce(sum(incoming), 0),
      (figures->>'balance')::numeric - (item->'outgoing'->>'limit')::numeric - coalesce(sum(outgoing), 0)]
      INTO room FROM ${s}.holds WHERE key = account AND instance <> me;

    FOR side IN 1..2 LOOP
      FOR place IN 0..jsonb_array_length(wanted[side]) - 1 LOOP
        amount := wanted[side]->>place;
        -- Without a row, the room is null and nothing fits.
        IF held[side] + amount <= room[side] THEN
          held[side] := held[side] + amount;
          verdicts := verdicts || '1';
        ELSE
          verdicts := verdicts || '0';
        END IF;
      END LOOP;
    END LOOP;
  END IF;

  IF held[1] = 0 AND held[2] = 0 THEN
    DELETE FROM ${s}.holds WHERE key = account AND instance = me;
  ELSE
    INSERT INTO ${s}.holds VALUES (account, me, held[1], held[2], moment + (item->>'forMs')::float8 * interval '1 ms')
      ON CONFLICT (key, instance) DO UPDATE SET incoming = excluded.incoming, outgoing = excluded.outgoing, until = excluded.until;
  END IF;
  RETURN verdicts;
END $$;

-- Plans are kept, and one that was made for a table of two rows must not scan it when it has a million.
CREATE FUNCTION ${s}.round(request jsonb, expected_keys bytea[], expected_values bytea[], keys bytea[], written bytea[], announced bytea[])
RETURNS jsonb LANGUAGE plpgsql SET enable_seqscan = off SET jit = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
  me text := request->>'instance';
  number bigint := request->>'sequence';
  moment timestamptz;
  previous ${s}.instances;
  mismatches jsonb := '[]';
  must_wait boolean := false;
  applied boolean;
  forgotten boolean;
  verdicts text := '';
  latest bigint;
  item jsonb;
BEGIN
  PERFORM ${s}.begin_write();
  moment := clock_timestamp();
  SELECT * INTO previous FROM ${s}.instances WHERE id = me;
  IF NOT FOUND THEN
    DELETE FROM ${s}.instances WHERE until < moment - ${REMEMBERED_MS} * interval '1 ms';
    UPDATE ${s}.instances SET may_be_alive = false WHERE may_be_alive AND until < moment;
  END IF;
  IF cardinality(expected_keys) > 0 THEN
    mismatches := ${s}.conflicts(expected_keys, expected_values);
    must_wait := EXISTS (SELECT FROM ${s}.instances WHERE may_be_alive AND id <> me AND precedes_until > moment);
  END IF;

  IF number <= previous.sequence THEN
    applied := previous.is_applied;
    verdicts := previous.granted;
    forgotten := previous.has_forgotten;
  ELSE
    forgotten := number > coalesce(previous.sequence, 0) + 1;
    applied := mismatches = '[]' AND NOT must_wait;
    IF applied THEN
      IF cardinality(keys) > 0 THEN PERFORM ${s}.write(keys, written); END IF;
      FOR item IN SELECT jsonb_array_elements(request->'sums') LOOP PERFORM ${s}.add(item); END LOOP;
      FOR item IN SELECT jsonb_array_elements(request->'holds') LOOP
        verdicts := verdicts || ${s}.hold(item, me, moment, (request->>'dropsLapsed')::boolean);
      END LOOP;
      IF cardinality(announced) > 0 THEN
        UPDATE ${s}.clock SET version = version + 1 RETURNING version INTO latest;
        INSERT INTO ${s}.changes SELECT DISTINCT unnest(announced), latest ON CONFLICT (key) DO UPDATE SET version = latest;
      END IF;
    END IF;
  END IF;
  IF number >= coalesce(previous.sequence, 0) THEN
    INSERT INTO ${s}.instances VALUES (me, request->>'note', moment + (request->>'leaseMs')::float8 * interval '1 ms',
      number, applied, verdicts, forgotten,
      CASE WHEN NOT applied AND NOT must_wait THEN moment + ${PRECEDENCE_MS} * interval '1 ms' END)
      ON CONFLICT (id) DO UPDATE SET note = excluded.note, until = excluded.until, sequence = excluded.sequence,
        is_applied = excluded.is_applied, granted = excluded.granted, has_forgotten = excluded.has_forgotten,
        precedes_until = excluded.precedes_until, may_be_alive = true;
  END IF;

  RETURN jsonb_build_object(
    'isApplied', applied,
    'granted', verdicts,
    'conflicts', CASE WHEN applied THEN '[]' ELSE mismatches END,
    'hasForgotten', forgotten,
    'version', coalesce(latest, (SELECT version FROM ${s}.clock)),
    'changes', (
      SELECT coalesce(jsonb_agg(jsonb_build_array(
        encode(c.key, 'hex'), (SELECT encode(value, 'hex') FROM ${s}.entries e WHERE e.key = c.key))), '[]')
      FROM ${s}.changes c WHERE version > (request->>'since')::bigint),
    'instances', (SELECT coalesce(jsonb_agg(jsonb_build_array(id, note)), '[]')
      FROM ${s}.instances WHERE may_be_alive AND until > moment));
END $$;
`

export const MIGRATIONS: readonly ((schema: string) => string)[] = [initial]
