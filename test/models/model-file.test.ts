import assert from 'node:assert/strict';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { buildSync } from 'esbuild';
import fc from 'fast-check';
import { toModels } from '../../lib/api/models';
import { FIELDS } from '../../lib/models/file/format';
import { parseModel } from '../../lib/models/file/parse';
import { SimulatedLine } from '../../lib/simulator/line';
import { fileWith, fixture } from './device';

const TEXT = fixture('format-1');

/** Each fault as "value.field". */
function faultsOf(input) {
  try {
    parseModel(input);
  } catch (error) {
    assert.equal(error.code, 'BAD_CONFIG', error.stack);
    return error.cause.faults.map(({ value, field }) => [value, field].filter(Boolean).join('.'));
  }
  return [];
}

describe('parseModel', () => {
  it('has fixtures with every field', () => {
    const files = ['format-1-every-field', 'format-1-meter'].map((name) => parseModel(fixture(name)).modelFile.file);
    const fieldsOf = (objects) => [...new Set(objects.flatMap(Object.keys))].sort();
    assert.deepEqual(fieldsOf(files), FIELDS.file.toSorted());
    assert.deepEqual(fieldsOf(files.flatMap(({ values }) => Object.values(values))), FIELDS.value.toSorted());
  });

  it('takes a file however it was saved', () => {
    const utf16 = Buffer.from(`\uFEFF${TEXT}`, 'utf16le');
    const forms = [
      JSON.parse(TEXT),
      `\uFEFF${TEXT.replaceAll('\n', '\r\n')}`,
      Buffer.from(TEXT),
      `// From the manual\n${TEXT.replace('[4711]', '[4711, /* "older": 1, */]').replace('99 }', '99, }, // last')}`,
      Buffer.from(TEXT, 'latin1'),
      utf16,
      Buffer.from(utf16).swap16(),
    ];
    for (const form of forms) assert.deepEqual(parseModel(form), parseModel(TEXT));
  });

  it('makes a value read-only unless the file says otherwise, and a writable one a setting', () => {
    const { parameters, alarms, processSet } = parseModel(TEXT);
    assert.deepEqual(
      ['energy', 'mode'].map((name) => [parameters.get(name).access, parameters.get(name).role]),
      [
        ['r', 'status'],
        ['rw', 'setting'],
      ],
    );
    assert.deepEqual([alarms, processSet], [[{ name: 'alarm1' }], ['pv', 'setpoint', 'alarm1']]);
  });

  it('numbers addresses only as the file declares', () => {
    const place = (address, addressNotation) => {
      const { area, address: wire } = parseModel(fileWith({ a: { address } }, { addressNotation })).parameters.get('a');
      return `${area} ${wire}`;
    };
    assert.deepEqual(
      [
        place(40001),
        place(1, 'from-1'),
        place(41001, 'five-digit'),
        place(301001, 'six-digit'),
        place(17, 'five-digit'),
      ],
      ['word 40001', 'word 0', 'word 1000', 'input 1000', 'bit 16'],
    );
  });

  it('names every value and field at fault at once', () => {
    const file = fileWith({ pv: { address: 1, decimals: 'dp' }, b: { adress: 2 }, c: { address: 3, type: 'double' } });
    assert.deepEqual(faultsOf(file), ['b.address', 'b.adress', 'c.type', 'pv.decimals']);
    assert.throws(() => parseModel(file), /The field "adress" of value "b" is not known\. Did you mean "address"\?/);
    assert.deepEqual(faultsOf({ ...file, maxRead: 500, colour: 1 }).sort(), [
      'b.address',
      'b.adress',
      'c.type',
      'colour',
      'maxRead',
      'pv.decimals',
    ]);
  });

  it('tells of a number in quotes', () => {
    assert.throws(() => parseModel(fileWith({ a: { address: '7' } })), /Leave out the quotes\.$/);
  });

  const rw = { access: 'rw' };
  for (const [what, value, field] of [
    ['an address past the last', { address: 65536 }, 'address'],
    ['a float in the last register', { address: 65535, type: 'float32' }, 'address'],
    ['a writable input register', { table: 'input', ...rw }, 'access'],
    ['a writable bit of a register', { bit: 1, ...rw }, 'access'],
    ['a bit that the type lacks', { bit: 16 }, 'bit'],
    ['a type on a coil', { table: 'coil', type: 'uint16' }, 'type'],
    ['function 6 for two registers', { type: 'int32', writeFunction: 6, ...rw }, 'writeFunction'],
    ['limits the wrong way round', { min: 2, max: 1 }, 'min'],
    ['a scale of 0', { scale: 0 }, 'scale'],
    ['a scale beside decimals', { scale: 0.1, decimals: 1 }, 'decimals'],
    ['a fault code that the type cannot hold', { faults: { 70000: 'open' } }, 'faults'],
    ['one name for two codes that can be written', { choices: { 1: 'on', 2: 'On' }, ...rw }, 'choices'],
    ['a state with no word to write', { bit: 1, write: { words: { true: 1 } }, ...rw }, 'write.words'],
    ['a string with no length', { type: 'string' }, 'length'],
    ['a string longer than a read', { type: 'string', length: 33 }, 'length'],
    ['a writable string', { type: 'string', length: 2, ...rw }, 'access'],
    ['a length on a number', { length: 2 }, 'length'],
    ['a 64-bit number in the last three registers', { address: 65533, type: 'uint64' }, 'address'],
    [
      'a word for a code that cannot be held exactly',
      { type: 'uint64', special: { '0xFFFFFFFFFFFFFFFF': 'off' } },
      'special',
    ],
    ['writable bits of a register', { bit: 4, bits: 4, ...rw }, 'access'],
    ['bits that the type lacks', { bit: 12, bits: 5 }, 'bits'],
    ['bits with no lowest one', { bits: 4 }, 'bits'],
    ['a choice that its bits cannot hold', { bit: 0, bits: 2, choices: { 4: 'x' } }, 'choices'],
    ['a scale factor from itself', { scaleFactor: 'a' }, 'scaleFactor'],
    ['a scale factor that is not there', { scaleFactor: 'b' }, 'scaleFactor'],
    ['decimals from itself', { decimals: 'a' }, 'decimals'],
  ]) {
    it(`refuses ${what}`, () => assert.deepEqual(faultsOf(fileWith({ a: { address: 0, ...value } })), [`a.${field}`]));
  }

  it('refuses what does not fit together', () => {
    const float = (address) => ({ address, type: 'float32' });
    assert.deepEqual(faultsOf(fileWith({ a: float(0), b: float(1) })), ['b.address']);
    const long = { address: 0, type: 'uint64' };
    assert.deepEqual(faultsOf(fileWith({ a: long, b: float(2), c: { address: 1 } })), []);
    assert.deepEqual(faultsOf(fileWith({ a: long, b: float(3) })), ['b.address']);
    assert.deepEqual(
      faultsOf(fileWith({ setpoint: { address: 0, decimals: 1, ...rw }, setpointHigh: { address: 1 } })),
      ['setpointHigh.decimals'],
    );
    assert.deepEqual(faultsOf(fileWith({ a: float(0) }, { identity: { value: 'b', is: [1] } })), ['identity.value']);
    for (const id of ['m400', 'X5', 'auto', 'generic', 'a:b'])
      assert.deepEqual(faultsOf(fileWith({ a: float(0) }, { id })), ['id']);
    assert.throws(() => toModels([TEXT, parseModel(TEXT)]), /Two model files have the id "acme-t100"/);
  });

  it('refuses a name that is given twice or is reserved, and allows any other', () => {
    assert.deepEqual(faultsOf(TEXT.replace('"energy"', '"mode"')), ['mode']);
    for (const name of ['__proto__', 'constructor', 'all', 'word:1'])
      assert.deepEqual(faultsOf(TEXT.replace('"energy"', `"${name}"`)), [name]);
    assert.ok(parseModel(TEXT.replace('"energy"', '"Énergie L1-N <b>"')).parameters.has('Énergie L1-N <b>'));
  });

  it('takes 5,000 values and 1 MB, and no more @slow', () => {
    const many = (count) =>
      fileWith(Object.fromEntries(Array.from({ length: count }, (_, address) => [`v${address}`, { address }])));
    assert.equal(parseModel(many(5000)).parameters.size, 5000);
    assert.throws(() => parseModel(many(5001)), /5001 values/);
    assert.equal(parseModel(TEXT.padEnd(999_000)).id, 'acme-t100');
    assert.throws(() => parseModel(TEXT.padEnd(1_100_000)), { code: 'BAD_CONFIG', message: /larger than 1 MB/ });
  });

  it('takes comments, last commas and the spaces of a web page, and leaves texts as they are', () => {
    const name = 'A\u00a0// b, ] /* c */';
    const typed = TEXT.replace('"Acme T100",', `"${name}", /* 5" */ // it's "new\n`)
      .replace(/^ +/gm, '\u00a0')
      .replace(/\}\s*$/, ', /* last */ } /* not closed');
    assert.equal(parseModel(typed).name, name);
  });

  it('says what else it was given', () => {
    assert.throws(() => parseModel(TEXT.replace('8,', '8,,')), /not valid JSON at line 5, near ","/);
    assert.throws(() => parseModel('/*\n*/ {\n"id":'), /not valid JSON at line 3, where it ends/);
    assert.throws(() => parseModel(Buffer.from('504b0304', 'hex')), { code: 'BAD_CONFIG', message: /Import it/ });
    assert.throws(() => parseModel(TEXT.replace('8,', '8')), /not valid JSON at line 6/);
    assert.throws(() => parseModel(TEXT.replace('8,', 'NaN,')), /not valid JSON at line 5, near "NaN"/);
    assert.throws(() => parseModel(TEXT.replace('model/1', 'model/2')), /later version/);
    for (const input of [undefined, '', '[]', 'null', 7, '['.repeat(100_000)]) assert.deepEqual(faultsOf(input), ['']);
  });

  it('answers any damaged field with a coded error, or with a model that can be simulated @slow', () => {
    const names = Object.keys(JSON.parse(fixture('format-1-every-field')).values);
    const junk = fc.oneof(
      fc.jsonValue({ maxDepth: 2 }),
      fc.constantFrom(...names, 'rw', 'w', 'float32', 'coil', 0, 1, true, undefined),
    );
    const property = fc.property(fc.constantFrom('', ...names), fc.nat(), junk, (name, pick, content) => {
      const file = JSON.parse(fixture('format-1-every-field'));
      const [target, fields] = name ? [file.values[name], FIELDS.value] : [file, FIELDS.file];
      target[fields[pick % fields.length]] = content;
      if (faultsOf(file).length > 0) return;
      const model = parseModel(file);
      const instrument = new SimulatedLine({ devices: `1:${model.id}`, models: [model] }).instrument(1);
      assert.ok(Number.isFinite(instrument.get('pv')));
    });
    fc.assert(property, { seed: 14, numRuns: 400 });
  });

  it("runs in a browser's bundle, without anything of Node's @slow", () => {
    const entry = join(__dirname, '..', '..', 'lib', 'models', 'file', 'parse.ts');
    const [{ text }] = buildSync({
      entryPoints: [entry],
      bundle: true,
      write: false,
      globalName: 'checker',
    }).outputFiles;
    assert.equal(
      runInNewContext(`${text}; checker.parseModel(file).name`, { file: TEXT, TextDecoder, TextEncoder }),
      'Acme T100',
    );
  });
});
