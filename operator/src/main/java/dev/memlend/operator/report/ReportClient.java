package dev.memlend.operator.report;

import com.fasterxml.jackson.databind.json.JsonMapper;
import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.MemoryDonor;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import java.io.IOException;
import java.util.List;

/**
 * Asks the operator, through the API server, about resources that the caller has read. A call takes
 * a few seconds, in which rates are measured. Resources that the operator has not seen yet are left
 * out.
 */
public final class ReportClient {
  private static final JsonMapper JSON = new JsonMapper();

  private final KubernetesClient client;
  private final String operatorNamespace;

  public ReportClient(KubernetesClient client, String operatorNamespace) {
    this.client = client;
    this.operatorNamespace = operatorNamespace;
  }

  /** In the order given. */
  public List<NodeFigures> nodes(List<MemoryDonor> donors) throws IOException {
    return List.of(ask(ReportRequest.NODES_PATH, donors, NodeFigures[].class));
  }

  /** In the order given. */
  public List<ClaimFigures> claims(List<CacheClaim> claims) throws IOException {
    return List.of(ask(ReportRequest.CLAIMS_PATH, claims, ClaimFigures[].class));
  }

  public Explanation explain(CacheClaim claim) throws IOException {
    return ask(ReportRequest.EXPLAIN_PATH, List.of(claim), Explanation.class);
  }

  private <T> T ask(String path, List<? extends HasMetadata> about, Class<T> answer)
      throws IOException {
    var request =
        new ReportRequest(about.stream().map(each -> each.getMetadata().getUid()).toList());
    String proxy =
        "/api/v1/namespaces/" + operatorNamespace + "/services/https:memlend-operator:443/proxy";
    String body;
    try {
      body = client.raw(proxy + path, "POST", JSON.writeValueAsString(request));
    } catch (KubernetesClientException e) {
      throw new IOException(describe(e), e);
    }
    if (body == null) {
      throw new IOException(notFound());
    }
    return ReportJson.read(body, answer);
  }

  private String describe(KubernetesClientException failure) {
    return switch (failure.getCode()) {
      case 403 ->
          "you may not ask the operator in namespace %s: if it runs there, have an administrator bind you to its Role memlend-reports"
              .formatted(operatorNamespace);
      case 404 -> notFound();
      // The Kubernetes client drops the operator's own words, which are not a Status.
      case 410 -> "the claim is being deleted, or is not known to the operator yet";
      default ->
          "the operator in namespace %s gave no answer: %s"
              .formatted(
                  operatorNamespace,
                  failure.getStatus() == null
                      ? failure.getMessage()
                      : failure.getStatus().getMessage());
    };
  }

  private String notFound() {
    return "namespace %s has no Memlend operator that gives reports".formatted(operatorNamespace);
  }
}
