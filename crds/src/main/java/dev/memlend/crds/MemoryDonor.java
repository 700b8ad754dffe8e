package dev.memlend.crds;

import com.fasterxml.jackson.annotation.JsonClassDescription;
import io.fabric8.crd.generator.annotation.AdditionalPrinterColumn;
import io.fabric8.kubernetes.client.CustomResource;
import io.fabric8.kubernetes.model.annotation.Group;
import io.fabric8.kubernetes.model.annotation.Version;
import java.util.List;

/** A node that lends memory. Its spec is never null; its status is until the agent reports. */
@Group(Api.GROUP)
@Version(Api.VERSION)
@JsonClassDescription(
    "The memory that one node lends. The operator creates it, with the node's name.")
@AdditionalPrinterColumn(name = "Ready", jsonPath = Readiness.STATUS_PATH)
@AdditionalPrinterColumn(name = "Lendable", jsonPath = ".status.lendable")
@AdditionalPrinterColumn(name = "Lent", jsonPath = ".status.lent")
@AdditionalPrinterColumn(name = "Pressure", jsonPath = ".status.pressure")
@AdditionalPrinterColumn(
    name = "Paused",
    jsonPath = ".spec.paused",
    type = AdditionalPrinterColumn.Type.BOOLEAN)
@AdditionalPrinterColumn(name = "Endpoint", jsonPath = ".status.endpoint", priority = 1)
@AdditionalPrinterColumn(
    name = "Age",
    jsonPath = ".metadata.creationTimestamp",
    type = AdditionalPrinterColumn.Type.DATE)
public final class MemoryDonor extends CustomResource<DonorSpec, DonorStatus> {
  private static final long serialVersionUID = 1;

  @Override
  protected DonorSpec initSpec() {
    return new DonorSpec(false, null, null, List.of(), List.of());
  }
}
