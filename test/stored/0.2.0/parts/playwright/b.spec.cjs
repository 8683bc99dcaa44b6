require('@playwright/test').test('playwright b', () => {});
