export default { fullyParallel: true, workers: 2, use: { baseURL: process.env.BASE_URL } };
