package dev.memlend.operator.report;

import java.util.List;
import java.util.Objects;

/**
 * What is posted to the operator. The API server's proxy does not say who calls, so a caller shows
 * that it may read a resource by knowing its UID, which is random.
 */
public record ReportRequest(List<String> uids) {
  public static final String NODES_PATH = "/v1/top/nodes";
  public static final String CLAIMS_PATH = "/v1/top/claims";
  public static final String EXPLAIN_PATH = "/v1/explain";
  public static final int MAX_UIDS = 20_000;

  public ReportRequest {
    if (uids == null || uids.size() > MAX_UIDS || uids.stream().anyMatch(Objects::isNull)) {
      throw new IllegalArgumentException("uids must be a list of at most " + MAX_UIDS + " UIDs");
    }
    uids = List.copyOf(uids);
  }
}
