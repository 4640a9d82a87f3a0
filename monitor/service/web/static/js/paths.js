// Where an aircraft is expected to fly, drawn as the detector of each kind of alert assumes.

// As in the monitor's projection for `collision`.
const MAX_TURN_DEG = 90;
const LEAST_TURN_DPS = 1;

const TURN_STEP_S = 2;

/** The legs of the next `seconds`, each { bearingDeg, distanceNm }. */
export function legsAhead(aircraft, seconds, followsTurn) {
  const isTurning = followsTurn && Math.abs(aircraft.turn_rate_dps) > LEAST_TURN_DPS;
  const rateDps = isTurning ? aircraft.turn_rate_dps : 0;
  const steps = rateDps ? Math.ceil(seconds / TURN_STEP_S) : 1;
  return Array.from({ length: steps }, (_, step) => {
    const turnDeg = (rateDps * seconds * (step + 0.5)) / steps;
    return {
      bearingDeg: aircraft.track_deg + Math.max(-MAX_TURN_DEG, Math.min(MAX_TURN_DEG, turnDeg)),
      distanceNm: (aircraft.ground_speed_kt * seconds) / steps / 3600,
    };
  });
}

export const followsTurns = (alert) => alert.kind === "collision";
