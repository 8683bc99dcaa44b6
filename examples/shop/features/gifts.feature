Feature: Gifts

  @uses:buyer=customer @uses:friend=customer
  Scenario: Sending a gift to a friend
    When the buyer adds "Mug" to the basket
    And the buyer checks out, as a gift for the friend
    Then the friend is told of a gift of "Mug" from the buyer
    And the friend's basket comes to 0
