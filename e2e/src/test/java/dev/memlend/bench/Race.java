package dev.memlend.bench;

import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.function.ToDoubleFunction;

/** One case, run by each entrant in turn, round after round, so that all meet the same machine. */
final class Race {
  static final String MEMLEND = "Memlend";
  static final String NEVER = "Memlend, `--bypass never`";
  static final String VOLUME = "Slow volume";

  enum Unit {
    READS("reads/s"),
    OPERATIONS("operations/s"),
    FILES("files/s"),
    MEGABYTES("MB/s");

    private final String label;

    Unit(String label) {
      this.label = label;
    }

    double rate(Run run) {
      return (this == MEGABYTES ? run.bytes() / 1e6 : run.operations()) / run.seconds();
    }
  }

  final String title;
  private final Unit unit;
  private final Map<String, Callable<Run>> entrants = new LinkedHashMap<>();
  private final Map<String, List<Run>> runs = new HashMap<>();

  Race(String title, Unit unit) {
    this.title = title;
    this.unit = unit;
  }

  Race enter(String name, Callable<Run> entrant) {
    entrants.put(name, entrant);
    return this;
  }

  /** Enters one that has a JIT compiler, and runs it now until that has done its work. */
  Race enterWarmed(String name, Callable<Run> entrant) throws Exception {
    warmUp(entrant);
    return enter(name, entrant);
  }

  static void warmUp(Callable<Run> entrant) throws Exception {
    long start = System.nanoTime();
    do {
      entrant.call();
    } while (System.nanoTime() - start < Effort.WARM_UP.toNanos());
  }

  Set<String> names() {
    return entrants.keySet();
  }

  Race run() throws Exception {
    return run(Effort.ROUNDS);
  }

  Race run(int rounds) throws Exception {
    var order = new ArrayList<>(entrants.keySet());
    for (int round = 0; round < rounds; round++) {
      for (String name : order) {
        runs.computeIfAbsent(name, _ -> new ArrayList<>()).add(entrants.get(name).call());
      }
      Collections.rotate(order, 1);
    }
    return this;
  }

  double rate(String name) {
    return median(name, unit::rate);
  }

  String range(String name) {
    return Table.range(sorted(name, unit::rate));
  }

  double median(String name, ToDoubleFunction<Run> figure) {
    double[] sorted = sorted(name, figure);
    return (sorted[(sorted.length - 1) / 2] + sorted[sorted.length / 2]) / 2;
  }

  /** In order of size. */
  double[] sorted(String name, ToDoubleFunction<Run> figure) {
    return runs.get(name).stream().mapToDouble(figure).sorted().toArray();
  }

  Table table() {
    var table =
        new Table(title, unit.label, "Range", "Mean µs", "p99 µs", "× slow volume", "From agents");
    for (String name : entrants.keySet()) {

      double remoteShare = median(name, Run::remoteShare);
      table.row(
          name,
          rate(name),
          range(name),
          median(name, Run::meanMicros),
          median(name, Run::p99Micros),
          runs.containsKey(VOLUME) ? rate(name) / rate(VOLUME) : "",
          Double.isNaN(remoteShare) ? "" : Table.percent(remoteShare));
    }
    return table;
  }
}
