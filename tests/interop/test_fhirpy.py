"""Drives the resource API with fhirpy, a FHIR client that knows nothing of Wardkey."""

import pytest
from fhirpy import SyncFHIRClient
from fhirpy.base.exceptions import (
    AuthorizationError,
    MultipleResourcesFound,
    OperationOutcome,
    ResourceNotFound,
)


@pytest.fixture
def client(wardkey):
    return SyncFHIRClient(f"{wardkey.url}/fhir", authorization=wardkey.authorization)


def create(client, resource_type, **fields):
    return client.resource(resource_type, **fields).save()


def test_a_user_is_created_updated_patched_and_deleted(client):
    user = create(client, "User", email="Mira@clinic.example", title="Nurse")
    user["displayName"] = "Mira Holt"
    user.save()
    user.patch(title=None, department="Ward 4")

    found = client.resources("User").search(email="mira@clinic.example").get()
    assert (found.id, found["displayName"]) == (user.id, "Mira Holt")
    assert found["department"] == "Ward 4"
    assert "title" not in found

    user.delete()
    with pytest.raises(ResourceNotFound):
        user.refresh()
    history = client.execute(f"User/{user.id}/_history", method="get")
    methods = [entry["request"]["method"] for entry in history["entry"]]
    assert methods == ["DELETE", "PUT", "PUT", "POST"]


@pytest.mark.parametrize(
    "settings",
    [{}, {"BOX_FHIR_COMPLIANT_MODE": "true"}, {"BOX_FHIR_COMPLIANT_MODE": "false"}],
    ids=["default", "compliant", "relative links"],
)
def test_a_search_is_followed_across_pages(client):
    names = [f"nurse+{n:02}" for n in range(23)]
    for name in [*names, "porter"]:
        create(client, "User", userName=name)

    nurses = client.resources("User").search(userName__contains="nurse+")
    pages = nurses.sort("-userName").limit(5)
    assert len(pages.fetch()) == 5
    assert [user["userName"] for user in pages.fetch_all()] == names[::-1]
    assert nurses.count() == 23
    assert client.resources("User").search(userName="nobody").fetch_all() == []


def test_references_are_written_searched_and_resolved(client):
    user = create(client, "User", userName="mira", title="Nurse")
    role = create(client, "Role", name="nurse", user=user.to_reference())

    roles = client.resources("Role").search(user=user, _lastUpdated__ge="2020-01-01")
    found = roles.elements("user").get()
    assert found.id == role.id
    assert "name" not in found
    assert found["user"].to_resource()["title"] == "Nurse"


def test_conditional_writes_find_their_one_match(client):
    staff = client.resources("User").search(identifier="urn:staff|7")
    identifier = [{"system": "urn:staff", "value": "7"}]
    first, created = staff.get_or_create(client.resource("User", identifier=identifier))
    assert created

    renamed = client.resource("User", identifier=identifier, userName="mira")
    second, created = staff.update(renamed)
    assert (second.id, second["userName"], created) == (first.id, "mira", False)

    create(client, "User", identifier=identifier)
    with pytest.raises(MultipleResourcesFound):
        staff.delete()
    assert staff.count() == 2


def test_refusals_reach_the_caller_with_their_cause(wardkey, client):
    with pytest.raises(OperationOutcome, match="emial"):
        client.resources("User").search(emial="mira@clinic.example").fetch()
    with pytest.raises(OperationOutcome, match="User.email"):
        create(client, "User", email="not an address")
    with pytest.raises(AuthorizationError):
        SyncFHIRClient(f"{wardkey.url}/fhir").resources("User").fetch()
