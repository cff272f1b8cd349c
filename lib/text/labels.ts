const LABELS: ReadonlyMap<string, string> = new Map(
  Object.entries({
    action: 'On any input',
    afterPowerCut: 'After a power cut',
    also: 'Also record',
    allowCommunication: 'Allow changes to address, baud rate and protocol',
    allowRestart: 'Allow a restart',
    allowRetained: 'Accept retained MQTT messages',
    configurationKey: 'Config key',
    definition: 'Model file',
    devices: 'Simulates',
    echo: 'The adapter echoes what it sends',
    gap: 'Extra gap',
    max: 'Limits: highest',
    min: 'Limits: lowest',
    onChange: 'Send only when something has changed',
    over: 'Too hot at',
    path: 'Port',
    port: 'TCP port',
    rise: 'Must gain',
    rts: 'RTS',
    supervise: 'Supervise the process',
    timeout: 'Time-out',
    transport: 'Connection',
    value: 'Value to write',
    wearBurst: 'EEPROM: at once',
    wearPerHour: 'EEPROM: an hour',
    writeDeadline: 'Drop a write',
  }),
);

/** What the dialogs call a setting, in quotes. Most labels are the setting's name in words: `baudRate` is "Baud rate". */
export function labelOf(field: string): string {
  const words = field.replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`);
  return `"${LABELS.get(field) ?? words.charAt(0).toUpperCase() + words.slice(1)}"`;
}
