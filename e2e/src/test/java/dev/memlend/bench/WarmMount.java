package dev.memlend.bench;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.agent.HostReclaimCounts;

/**
 * A mount whose agents hold all of its data. If the machine's host reclaims lent memory, they are
 * filled again, and a run that it disturbed is repeated. No other run is, however slow it was.
 */
final class WarmMount {
  private static final int MOST_ATTEMPTS = 8;

  private final Lab lab;
  private final Agents agents;
  private final Lab.Pass pass;
  private final String[] flags;
  private HostReclaimCounts beforeFilling;
  private Mount mount;

  WarmMount(Lab lab, Agents agents, Lab.Pass pass, String... flags) throws Exception {
    this.lab = lab;
    this.agents = agents;
    this.pass = pass;
    this.flags = flags;
    fill();
    mount = lab.mount(agents, flags);
  }

  Run measure(Mount.Job job, String name) throws Exception {
    for (int attempt = 1; ; attempt++) {
      if (wasReclaimed()) {
        System.out.println("The host reclaimed lent memory: filling the agents again");
        fill();
      }
      if (attempt > 1) {
        // The misses have filled its local tier, which would now serve part of each run.
        mount.stop();
        mount = lab.mount(agents, flags);
        Race.warmUp(() -> mount.measure(job, name));
      }
      long volumeBytes = mount.volumeBytes();
      Run run = mount.measure(job, name);
      if (mount.volumeBytes() == volumeBytes || !wasReclaimed()) {
        return run;
      }
      assertThat(attempt).as("runs that the host disturbed").isLessThan(MOST_ATTEMPTS);
    }
  }

  private boolean wasReclaimed() {
    return HostReclaimCounts.now().roseSince(beforeFilling);
  }

  private void fill() throws Exception {
    beforeFilling = HostReclaimCounts.now();
    lab.fill(agents, pass, flags);
  }
}
