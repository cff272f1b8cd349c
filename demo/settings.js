// Node-RED's settings for `npm start`. There is no login, so it listens on this machine only.
const { join } = require('node:path');

module.exports = {
  uiHost: '127.0.0.1',
  flowFile: 'flows.json',
  flowFilePretty: true,
  nodesDir: [join(__dirname, '..'), join(__dirname, '..', 'dashboard')],
  credentialSecret: false,
  telemetry: { enabled: false, updateNotification: false },
  editorTheme: {
    tours: false,
    palette: {
      catalogues: [],
      categories: ['Loopbus', 'subflows', 'common', 'function', 'network', 'sequence', 'parser', 'storage'],
    },
  },
};
