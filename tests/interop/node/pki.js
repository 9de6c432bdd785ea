// node-opcua, with its certificates in the current folder.
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");

os.hostname = () => "localhost"; // it looks its own name up, which must not reach a name server
const opcua = require("node-opcua");

// A store that trusts only the certificates in the files given.
async function store(name, trusted = []) {
  const made = new opcua.OPCUACertificateManager({
    rootFolder: path.resolve(name),
    automaticallyAcceptUnknownCertificate: false,
  });
  await made.initialize();
  for (const file of trusted) await made.trustCertificate(fs.readFileSync(file));
  return made;
}

function run(main) {
  main(JSON.parse(process.argv[2])).catch((error) => {
    console.error(error);
    process.exit(1);
  });
}

module.exports = { opcua, store, run };
