import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { MONITOR_ACTIONS } from '../../../lib/api';
import { BUS_SETTING_NAMES, checkBusSetting, findTransport } from '../../../lib/api/bus-settings';
import { createConnection } from '../../../lib/api/connection';
import { MESSAGE_ACTIONS } from '../../../lib/jobs/programs/programmer';
import { parseDevices } from '../../../lib/simulator/devices';
import { problemWith } from '../../../nodes/editor/form/form';
import { timeline } from '../../../lib/recipes/timeline';
import { decimalsFromPanel } from '../../../nodes/editor/widgets/panel-check';
import { CONFIG_TYPES } from '../../support/browser';
import texts from '../../../nodes/locales/en-US/bus.json';
import manifest from '../../../package.json';

const root = join(__dirname, '../../..');
const read = (path: string) => readFileSync(join(root, path), 'utf8');

describe('editor rules', () => {
  it('refuses exactly the bus settings that the runtime refuses @slow', () => {
    // Nothing is opened, so the port and the gateway need not exist.
    const buses = [
      {},
      { transport: 'simulated' },
      { transport: 'serial', path: 'port' },
      { transport: 'rtu-over-tcp', host: '127.0.0.1', port: 1 },
      { transport: 'modbus-tcp', host: '127.0.0.1' },
    ];
    const edges = [
      -1, 0, 0.005, 0.5, 1, 2, 3, 10, 11, 299, 300, 1e4, 10_001, 6e4, 60_001, 65_535, 65_536, 1e5, 100_001,
    ];
    const values = [
      ...edges,
      230_400,
      230_401,
      3_600_000,
      3_600_001,
      '',
      'x',
      'EVEN',
      'jbus',
      'low-to-send',
      '1:xs',
      true,
    ];
    const runtimeTakes = (settings: object) => {
      try {
        return Boolean(createConnection(settings));
      } catch {
        return false;
      }
    };
    const checkOf = (name: string) => (settings) => {
      checkBusSetting(name, settings);
      if (name === 'devices' && findTransport(settings) === 'simulated') parseDevices(settings.text(name) ?? '1:ms');
    };
    for (const bus of buses) {
      for (const name of BUS_SETTING_NAMES) {
        for (const value of values) {
          const settings = { devices: '1:ms', ...bus, [name]: value };
          const editorTakes = BUS_SETTING_NAMES.every((one) => !problemWith(checkOf(one), one, settings));
          assert.equal(editorTakes, runtimeTakes(settings), JSON.stringify(settings));
        }
      }
    }
  });

  it('times a profile by its unit, and a gradient by the distance', () => {
    const segments = [
      { setpoint: 320, gradient: 150 },
      { setpoint: 320, time: 30 },
    ];
    const corners = timeline({
      format: 'loopbus-program/1',
      timeUnit: 'minute',
      cycles: 1,
      start: 20,
      segments,
      end: 50,
    });
    assert.deepEqual(
      corners.map(({ time, setpoint }) => [time, setpoint]),
      [
        [0, 20],
        [7200, 320],
        [9000, 320],
        [9000, 50],
      ],
    );
  });

  it('works out decimals from what a panel shows, and only where one count fits', () => {
    const cases = [
      [35, '35', 0],
      [35, '3.5', 1],
      [35, '0,35', 2],
      [1250, '1,250', 3],
      [-15, '-1.5', 1],
      [455, '45 %', 1],
      [455, '46', 1],
      [20, '2.00', 1],
      [35, '36', undefined],
      [35, '350', undefined],
      [35, '-3.5', undefined],
      [15, '1', undefined],
      [0, '0', undefined],
      [35, '0', undefined],
      [35, 'OFF', undefined],
      [35, '3:30', undefined],
    ] as const;
    for (const [counts, typed, decimals] of cases)
      assert.equal(decimalsFromPanel(counts, typed), decimals, `${counts} as ${typed}`);
    assert.deepEqual(
      ['35 min', '35 s'].map((typed) => decimalsFromPanel(35, typed, 'min')),
      [0, undefined],
    );
  });

  it('offers every action of program run and bus monitor', () => {
    assert.deepEqual(Object.keys(texts.program.actions).sort(), [...MESSAGE_ACTIONS].sort());
    assert.deepEqual(Object.keys(texts.monitor.actions).sort(), [...MONITOR_ACTIONS].sort());
  });

  it('gives every type a literal registration, its help and its icon', () => {
    for (const type of Object.keys(manifest['node-red'].nodes)) {
      const file = `${type.replace('loopbus-', '')}.html`;
      const html = read(`nodes/${file}`);
      assert.match(html, new RegExp(`registerType\\('${type}', \\{[^]*defaults: \\{`));
      const help = read(`nodes/locales/en-US/${file}`);
      assert.match(help, new RegExp(`data-help-name="${type}"[^]*<h3>Details</h3>`));
      const guides = [...help.matchAll(/href="resources\/@loopbus\/node-red-process-controllers\/([^"#]+)\.html/g)];
      assert.ok(guides.length > 0, `The help of ${type} links to no guide.`);
      for (const [, page] of guides) assert.ok(existsSync(join(root, `${page}.md`)), page);
      if (CONFIG_TYPES.includes(type)) continue;
      assert.match(help, /<h3>Inputs<\/h3>[^]*<h3>Outputs<\/h3>/);
      assert.ok(existsSync(join(root, 'icons', /icon: '(.+)'/.exec(html)![1])));
    }
  });

  it('has no way to parse text as HTML', () => {
    const files = readdirSync(join(root, 'nodes/editor'), { recursive: true, encoding: 'utf8' });
    for (const file of files.filter((name) => name.endsWith('.ts'))) {
      assert.doesNotMatch(
        read(`nodes/editor/${file}`),
        /\.(innerHTML|outerHTML|insertAdjacentHTML|html\()|\$\(['`]</,
        file,
      );
    }
  });
});
