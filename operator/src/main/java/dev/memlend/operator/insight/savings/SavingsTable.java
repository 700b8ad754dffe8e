package dev.memlend.operator.insight.savings;

import dev.memlend.crds.WorkloadSavings;
import dev.memlend.protocol.Savings;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The rows of a claim's {@code status.savings}, with the workload that ended last at the end. Pure.
 */
public final class SavingsTable {
  private static final int MAX_WORKLOADS = 20;
  private static final String OTHERS = "others";

  private SavingsTable() {}

  public static Savings savingsOf(WorkloadSavings row) {
    return new Savings(row.savedMillis() / 1e3, row.sparedCalls(), row.sparedBytes());
  }

  static WorkloadSavings rowOf(String workload, long pods, Savings saved, String lastEnded) {
    return new WorkloadSavings(
        workload, pods, Math.round(saved.seconds() * 1e3), saved.calls(), saved.bytes(), lastEnded);
  }

  static List<WorkloadSavings> sum(List<WorkloadSavings> earlier, List<WorkloadSavings> later) {
    var rows = new LinkedHashMap<String, WorkloadSavings>();
    Stream.concat(earlier.stream(), later.stream())
        .forEach(
            row ->
                rows.put(row.workload(), merge(row.workload(), rows.remove(row.workload()), row)));
    WorkloadSavings others = rows.remove(OTHERS);
    while (rows.size() > MAX_WORKLOADS) {
      others = merge(OTHERS, others, rows.pollFirstEntry().getValue());
    }
    return Stream.concat(Stream.ofNullable(others), rows.values().stream()).toList();
  }

  private static WorkloadSavings merge(
      String name, @Nullable WorkloadSavings earlier, WorkloadSavings later) {
    return earlier == null
        ? rowOf(name, later.pods(), savingsOf(later), later.lastEnded())
        : rowOf(
            name,
            earlier.pods() + later.pods(),
            savingsOf(earlier).plus(savingsOf(later)),
            later.lastEnded());
  }
}
