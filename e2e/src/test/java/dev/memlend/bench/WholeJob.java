package dev.memlend.bench;

/** Times one job under several set-ups in turn, and counts what each reads from the volume. */
final class WholeJob {
  static final String BARE = "No cache";

  interface Work {
    void run() throws Exception;
  }

  private final SlowVolume volume;
  private final Race race;

  WholeJob(String title, SlowVolume volume) {
    this.volume = volume;
    race = new Race(title, Race.Unit.READS);
  }

  /** Only the work is timed. */
  void enter(String name, Work work, Work cleanUp) {
    race.enter(
        name,
        () -> {
          long before = volume.bytesRead();
          long start = System.nanoTime();
          work.run();
          long nanos = System.nanoTime() - start;
          Run run = Run.of(new long[] {nanos}, volume.bytesRead() - before, nanos);
          cleanUp.run();
          return run;
        });
  }

  Table run() throws Exception {
    race.run(Effort.FEW_ROUNDS);
    var table = new Table(race.title, "Seconds", "Range", "× as fast", "MiB from the volume");
    for (String name : race.names()) {
      table.row(
          name,
          race.median(name, Run::seconds),
          Table.range(race.sorted(name, Run::seconds)),
          race.median(BARE, Run::seconds) / race.median(name, Run::seconds),
          race.median(name, run -> run.bytes() / 0x1p20));
    }
    return table;
  }
}
