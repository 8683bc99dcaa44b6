@assure @needs:staff @shared
Feature: The catalogue has the products that scenarios buy

  Scenario: The staples are on sale
    Then "Teapot" is on sale for 24
    And "Mug" is on sale for 8

  @fix
  Scenario: Staff list the staples
    When staff list these products:
      | Teapot | 24 |
      | Mug    | 8  |
