package dev.memlend.operator.placement;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memlend.operator.FakeApi;
import dev.memlend.operator.http.HttpException;
import dev.memlend.operator.pool.PodClaims;
import dev.memlend.operator.pool.VolumeList;
import dev.memlend.protocol.PlacementRequest;
import io.fabric8.kubernetes.api.model.PodBuilder;
import io.fabric8.kubernetes.client.dsl.base.PatchContext;
import io.fabric8.kubernetes.client.dsl.base.PatchType;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ApiCallersTest {
  private static final String REVIEWS = "POST .*/tokenreviews";

  @RegisterExtension final FakeApi api = new FakeApi();
  private final ApiCallers callers = new ApiCallers(api.client());
  private String podUid;

  @BeforeEach
  void createPod() {
    podUid =
        api.create(
                """
        apiVersion: v1
        kind: Pod
        metadata: {namespace: team, name: app, labels: {memlend.dev/claim: data}}
        spec:
          volumes:
            - {name: disk, persistentVolumeClaim: {claimName: disk}}
            - {name: share, nfs: {server: filer, path: /x}}
            - {name: uncached, persistentVolumeClaim: {claimName: other}}
            - {name: memlend-disk}
            - {name: memlend-share}
        """)
            .getMetadata()
            .getUid();
  }

  private String bindVolume() {
    return bindVolume("ReadWriteMany", "ReadWriteMany");
  }

  private String bindVolume(String pvcMode, String pvMode) {
    api.create(
        """
        apiVersion: v1
        kind: PersistentVolumeClaim
        metadata: {namespace: team, name: disk}
        spec: {volumeName: pv1, accessModes: [%s]}
        """
            .formatted(pvcMode));
    return api.create(
            """
        apiVersion: v1
        kind: PersistentVolume
        metadata: {name: pv1}
        spec: {accessModes: [%s]}
        """
                .formatted(pvMode))
        .getMetadata()
        .getUid();
  }

  private void review(boolean authenticated, String audience, String user, String uid) {
    api.answer(
        REVIEWS,
        201,
        _ ->
            """
        {"apiVersion": "authentication.k8s.io/v1", "kind": "TokenReview",
         "status": {"authenticated": %s, "audiences": ["%s"], "user": {"username": "%s", "extra": {
           "authentication.kubernetes.io/pod-name": ["app"],
           "authentication.kubernetes.io/pod-uid": ["%s"]}}}}
        """
                .formatted(authenticated, audience, user, uid));
  }

  private void assertRefused(int status) {
    assertThatThrownBy(() -> callers.identify("hunter2"))
        .hasMessageNotContaining("hunter2")
        .isInstanceOfSatisfying(
            HttpException.class, error -> assertThat(error.status()).isEqualTo(status));
  }

  @Test
  void aTokenLeadsToItsPodsVolumesOnceTheyAreBoundAndIsThenRemembered() throws Exception {
    review(true, PlacementRequest.AUDIENCE, "system:serviceaccount:team:default", podUid);
    assertRefused(503);
    var expected =
        new Caller(
            podUid,
            new PodClaims("team", "data", VolumeList.ABSENT),
            Map.of("disk", "pv:" + bindVolume(), "share", "nfs:filer:/x"),
            Map.of(),
            Set.of(),
            false);
    assertThat(callers.identify("hunter2")).isEqualTo(expected);
    assertThat(callers.identify("hunter2")).isEqualTo(expected);
    assertThat(api.count(REVIEWS)).isEqualTo(2);
  }

  @ParameterizedTest
  @CsvSource({
    "ReadWriteOncePod, ReadWriteOncePod, true",
    "ReadWriteOnce, ReadWriteOnce, false",
    "ReadWriteOncePod, ReadWriteMany, false",
    "ReadWriteMany, ReadWriteOncePod, false"
  })
  void aMountIsTheOnlyOneIfBothPvcAndPvSaySo(String pvcMode, String pvMode, boolean isSole)
      throws Exception {
    review(true, PlacementRequest.AUDIENCE, "system:serviceaccount:team:default", podUid);
    bindVolume(pvcMode, pvMode);
    assertThat(callers.identify("hunter2").soleMounts())
        .isEqualTo(isSole ? Set.of("disk") : Set.of());
  }

  @ParameterizedTest
  @CsvSource({
    "PersistentVolume, pv1, true",
    "PersistentVolumeClaim, disk, false",
    "Pod, app, false"
  })
  void onlyAnAnnotationOnThePvMakesADataset(String kind, String name, boolean isDataset)
      throws Exception {
    review(true, PlacementRequest.AUDIENCE, "system:serviceaccount:team:default", podUid);
    bindVolume("ReadWriteOncePod", "ReadWriteOncePod");
    var resource =
        api.client()
            .resource(
                "---\n{apiVersion: v1, kind: %s, metadata: {name: %s}}".formatted(kind, name));
    (isDataset ? resource : resource.inNamespace("team"))
        .patch(
            PatchContext.of(PatchType.JSON_MERGE),
            "{\"metadata\": {\"annotations\": {\"memlend.dev/dataset\": \"llama\"}}}");

    Caller caller = callers.identify("hunter2");

    assertThat(caller.datasets()).isEqualTo(isDataset ? Map.of("disk", "llama") : Map.of());
    assertThat(caller.soleMounts().isEmpty()).isEqualTo(isDataset);
  }

  @Test
  void aPodThatNamesItsOwnPvcTwiceHasNoSoleMount() throws Exception {
    review(true, PlacementRequest.AUDIENCE, "system:serviceaccount:team:default", podUid);
    bindVolume("ReadWriteOncePod", "ReadWriteOncePod");
    api.client()
        .pods()
        .inNamespace("team")
        .withName("app")
        .edit(
            pod ->
                new PodBuilder(pod)
                    .editSpec()
                    .addNewVolume()
                    .withName("bare")
                    .withNewPersistentVolumeClaim("disk", false)
                    .endVolume()
                    .endSpec()
                    .build());
    Caller caller = callers.identify("hunter2");
    assertThat(caller.volumes()).containsKey("disk");
    assertThat(caller.soleMounts()).isEmpty();
  }

  @Test
  void onlyAValidTokenOfThisVeryPodCounts() {
    bindVolume();
    review(false, PlacementRequest.AUDIENCE, "system:serviceaccount:team:default", podUid);
    assertRefused(401);
    review(true, "another-audience", "system:serviceaccount:team:default", podUid);
    assertRefused(401);
    review(true, PlacementRequest.AUDIENCE, "a-person", podUid);
    assertRefused(403);
    review(true, PlacementRequest.AUDIENCE, "system:serviceaccount:elsewhere:default", podUid);
    assertRefused(403);
    review(true, PlacementRequest.AUDIENCE, "system:serviceaccount:team:default", "an-earlier-pod");
    assertRefused(403);
    api.answer(REVIEWS, 500, asked -> asked);
    assertRefused(503);
  }
}
