package dev.memlend.crds;

import com.fasterxml.jackson.annotation.JsonClassDescription;
import io.fabric8.crd.generator.annotation.AdditionalPrinterColumn;
import io.fabric8.kubernetes.api.model.Namespaced;
import io.fabric8.kubernetes.client.CustomResource;
import io.fabric8.kubernetes.model.annotation.Group;
import io.fabric8.kubernetes.model.annotation.Plural;
import io.fabric8.kubernetes.model.annotation.Version;

/** An administrator's caps on the claims of one namespace. Its spec is never null. */
@Group(Api.GROUP)
@Version(Api.VERSION)
@Plural("cachequotas")
@JsonClassDescription(
    "Caps on what a namespace's CacheClaims are granted. Older claims are served first.")
@AdditionalPrinterColumn(name = "Ready", jsonPath = Readiness.STATUS_PATH)
@AdditionalPrinterColumn(name = "Total-Size", jsonPath = ".spec.totalSize")
@AdditionalPrinterColumn(name = "Claimed", jsonPath = ".status.totalSize")
@AdditionalPrinterColumn(name = "Total-Min-Size", jsonPath = ".spec.totalMinSize")
@AdditionalPrinterColumn(name = "Claimed-Min", jsonPath = ".status.totalMinSize")
@AdditionalPrinterColumn(
    name = "Max-Priority",
    jsonPath = ".spec.maxPriority",
    type = AdditionalPrinterColumn.Type.INTEGER)
@AdditionalPrinterColumn(
    name = "Age",
    jsonPath = ".metadata.creationTimestamp",
    type = AdditionalPrinterColumn.Type.DATE)
public final class CacheQuota extends CustomResource<QuotaSpec, QuotaStatus> implements Namespaced {
  private static final long serialVersionUID = 1;

  @Override
  protected QuotaSpec initSpec() {
    return new QuotaSpec(null, null, null);
  }
}
