/** Runs `setUp` with a function that keeps each process started, so that a failure or `stop` ends them, last first. */
export async function withParts(setUp) {
  const parts = [];
  const keep = (part) => {
    parts.unshift(part);
    return part;
  };
  const stop = async () => {
    for (const part of parts) await part.stop();
  };
  try {
    return { ...(await setUp(keep)), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
