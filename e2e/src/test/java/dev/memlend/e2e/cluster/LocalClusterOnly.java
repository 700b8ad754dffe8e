package dev.memlend.e2e.cluster;

import org.junit.jupiter.api.extension.ConditionEvaluationResult;
import org.junit.jupiter.api.extension.ExecutionCondition;
import org.junit.jupiter.api.extension.ExtensionContext;

/** For tests that reach into the cluster's processes and network from this machine. */
final class LocalClusterOnly implements ExecutionCondition {
  static boolean isLocal() {
    return "true".equals(System.getenv("MEMLEND_E2E_LOCAL"));
  }

  @Override
  public ConditionEvaluationResult evaluateExecutionCondition(ExtensionContext context) {
    if (isLocal()) {
      return ConditionEvaluationResult.enabled("the cluster is local");
    }
    String reason = context.getDisplayName() + " needs the local cluster";
    System.err.println("SKIPPING a test: " + reason);
    return ConditionEvaluationResult.disabled(reason);
  }
}
