import type { NodeAPI } from 'node-red';
import {
  MESSAGE_ACTIONS,
  flowProgramCheck,
  isStop,
  type MessageRequest,
  parseProgramRequest,
  profileToCsv,
  readProfile,
  type RequestDefaults,
  RUN_IN,
  startsOrSteps,
  TIME_UNITS,
} from '../lib/api';
import { hasCode, type LoopbusError } from '../lib/errors';
import { badSetting } from '../lib/settings';
import { Addressing } from './runtime/addressing';
import { onDeploy } from './runtime/deploys';
import { deployedRecipes } from './runtime/flow-config';
import {
  addNotices,
  type FlowNode,
  type InputHandler,
  type Message,
  registerFlowNode,
  retainedGuard,
} from './runtime/flow-node';
import { withResult } from './runtime/messages';
import { ProgramReports } from './runtime/program-reports';
import { parseProgramNumber } from './runtime/settings';
import { callIn } from './runtime/widgets';

/** A fault in a setting is the flow's, not a message's. */
function checked<T>(field: string, check: () => T): T {
  try {
    return check();
  } catch (error) {
    if (!hasCode(error)) throw error;
    throw badSetting(field, `is wrong. ${error.message}`, error.cause);
  }
}

/** Keeps the first fault in the node's own settings. It fails every input, except that `hold` and `reset` still work. */
class SettingFaults {
  first: LoopbusError | undefined;

  read<T>(setting: () => T): T | undefined {
    try {
      return setting();
    } catch (error) {
      if (!hasCode(error)) throw error;
      this.first ??= error;
      return undefined;
    }
  }
}

function readDefaults(flow: FlowNode, faults: SettingFaults): RequestDefaults {
  const { settings } = flow;
  return {
    source: flow.node.id,
    action: faults.read(() => flow.settings.choice('action', MESSAGE_ACTIONS)),
    program: faults.read(() => parseProgramNumber(settings)) ?? 1,
    ...faults.read(() => {
      const given = settings.raw('profile');
      return given === undefined ? undefined : checked('profile', () => readProfile(given));
    }),
  };
}

function requestIn(msg: Message, defaults: RequestDefaults, fault: LoopbusError | undefined): MessageRequest {
  let request: MessageRequest;
  try {
    request = parseProgramRequest(msg.payload, defaults, msg.batch);
  } catch (error) {
    throw fault ?? error;
  }
  if (fault && !isStop(request.action)) throw fault;
  return request;
}

function setUp(flow: FlowNode): InputHandler {
  const { settings } = flow;
  const faults = new SettingFaults();
  flow.user.runsPrograms = true;
  const addressing = new Addressing(
    flow,
    faults.read(() => settings.choice('timeBase', TIME_UNITS)),
  );
  const instrumentFor = addressing.oneOfList();
  const options = { runIn: faults.read(() => settings.choice('runIn', RUN_IN)) };
  const defaults = readDefaults(flow, faults);
  const refuseRetained = faults.read(() => retainedGuard(flow));
  const polled = faults.read(() => addressing.polled()) ?? [];
  faults.read(() => {
    const { model } = addressing.stated;
    const checkProgram = options.runIn === 'flow' ? flowProgramCheck(model) : model && flow.line.programCheck(model);
    checked('program', () => checkProgram?.(defaults.program));
  });
  const fault = (flow.fault = faults.first);
  const reports = new ProgramReports(flow, addressing, fault ? [] : polled, options);
  if (fault) {
    flow.status.failed(fault);
    // Catch nodes are not listening until the whole flow has started.
    flow.soon(() => flow.report(fault));
  }
  // The node must be known to the line first, so that the warning is its own.
  const { profile } = defaults;
  if (profile) flow.soon(() => flow.line.checkRecipe(flow.node.id, profile));
  // A partial deploy of a recipe restarts no node.
  const checkRecipes = (): void => flow.line.checkRecipes(deployedRecipes(flow.RED));
  flow.soon(checkRecipes);
  flow.untilClosed(onDeploy('started', checkRecipes));

  return async (msg, send, arrived) => {
    const call = callIn(arrived);
    const recipes = deployedRecipes(flow.RED);
    const request = requestIn(msg, { ...defaults, ...(call && { action: undefined }), recipes }, fault);
    if (request.action === 'recipes') {
      msg.payload = recipes.list();
      addNotices(msg, recipes.notices());
      return send(msg);
    }
    const instrument = instrumentFor(msg);
    if (startsOrSteps(request.action)) refuseRetained?.(msg, 'start or step a program');
    if (request.profile) flow.status.busy('loading');
    const outcome = await instrument.programRequest(request, options);
    if (outcome.status && call?.isQuestion) {
      const setpointAfterReset = await instrument.setpointAfterReset(outcome.status);
      return send({ ...reports.forWidget(instrument, outcome.status, instrument.takeNotices()), setpointAfterReset });
    }
    if (outcome.status) {
      if (outcome.stored) withResult(msg, { stored: outcome.stored });
      return send(reports.fill(msg, instrument, outcome.status));
    }
    flow.status.good(`read P${request.program}`);
    msg.payload = request.format === 'csv' ? profileToCsv(outcome.profile) : outcome.profile;
    send(addressing.stamp(msg, instrument));
  };
}

export = function register(RED: NodeAPI): void {
  registerFlowNode(RED, 'loopbus-program-run', setUp, ['controlKey']);
};
