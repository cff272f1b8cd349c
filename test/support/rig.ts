import assert from 'node:assert/strict';
import { createConnection, RedeployMemory } from '../../lib/api/connection';
import type { ErrorCode, LoopbusError } from '../../lib/errors';
import { Selection } from '../../lib/instrument/reading/selection';
import { checkSettings, type InstrumentSettings } from '../../lib/instrument/settings';
import { readValues } from '../../lib/jobs/read/read-values';
import { isWrite, type Request } from '../../lib/protocol/request';
import { VirtualClock } from '../../scripts/virtual-clock';

/** The whole library on a simulated line, in virtual time. `settings` are the bus node's. */
export function rig(devices: string, settings: object = {}, clock = new VirtualClock(), kept = new RedeployMemory()) {
  const { bus, registry, simulator } = createConnection({ name: 'Line 1', devices, ...settings }, { clock, kept });
  const line = simulator!;
  const heard: (Request & { address: number })[] = [];
  const warnings: string[] = [];
  line.onRequest(({ address, request }) => void (request && heard.push({ address, ...request })));
  void bus.open();

  const handle = (address = 1, settings: InstrumentSettings = {}, signal = registry.signal) => ({
    registry,
    address,
    signal,
    settings: checkSettings({ warn: (text) => warnings.push(text), ...settings }, registry.numbering),
  });

  return {
    clock,
    bus,
    registry,
    line,
    heard,
    warnings,
    kept,
    handle,
    instrument: (address = 1) => line.instrument(address),
    run: <T>(work: Promise<T>) => clock.run(work),
    read: (values: string[] = [], address = 1, settings: InstrumentSettings = {}) =>
      clock.run(readValues(handle(address, settings), new Selection(values, { code: 'BAD_INPUT' }))),
    /** Each write heard, as `[function, wire address, ...values]`. */
    writes: () =>
      heard.flatMap((request) => (isWrite(request) ? [[request.fn, request.start, ...request.values]] : [])),
    forget: () => void heard.splice(0),
    /** Checks the code, and the message if given, and returns the error. */
    async fails(work: Promise<unknown>, code: ErrorCode, message?: RegExp): Promise<LoopbusError> {
      const error = await clock.run(
        work.then(
          (result) => assert.fail(`No ${code}, but ${JSON.stringify(result)}`),
          (thrown) => thrown,
        ),
      );
      assert.equal(error.code, code, error.stack);
      if (message) assert.match(error.message, message);
      return error;
    },
  };
}

export type Rig = ReturnType<typeof rig>;
